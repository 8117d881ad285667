//! Removes the locals that nothing uses, and the blocks that hold nothing.

use crate::shader::compiler::ir::{Shader, Statement};

pub fn remove(shader: &mut Shader) {
    let mut uses = shader.count_uses();
    for function in &mut shader.functions {
        // Backwards, so that what only dead code uses is dead when its turn comes.
        let mut kept = Vec::with_capacity(function.body.len());
        while let Some(statement) = function.body.pop() {
            match (&statement, kept.last()) {
                (&Statement::Let(local, _), _) if uses[local] == 0 && statement.is_pure() => {}
                (Statement::Else | Statement::Continuing, Some(Statement::End)) => {}
                (Statement::If(..), Some(Statement::End)) => _ = kept.pop(),
                (Statement::If(label, condition), Some(Statement::Else)) => {
                    kept.pop();
                    kept.push(Statement::If(*label, !condition));
                    continue;
                }
                _ => {
                    kept.push(statement);
                    continue;
                }
            }
            statement.for_each_local(|local| uses[local] -= 1);
        }
        kept.reverse();
        function.body = kept;
    }
}
