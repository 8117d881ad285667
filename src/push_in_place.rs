//! Appending to the lists that take an entry for each command.

/// `Vec::push`, with the value written straight into the list wherever that has room.
///
/// A push that may have to grow the list builds its value on the stack. Copying what was just
/// written field by field stalls the processor for longer than the rest of a command takes.
macro_rules! push_in_place {
    ($list:expr, $value:expr) => {
        if $list.len() < $list.capacity() {
            $list.push($value);
        } else {
            $list.reserve(1);
            $list.push($value);
        }
    };
}

pub(crate) use push_in_place;
