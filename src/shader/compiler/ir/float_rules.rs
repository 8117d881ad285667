//! What a module's float controls forbid compilers to do.

use rspirv::spirv::FPFastMathMode as FastMath;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FloatRules {
    /// Signed zeros, infinities and NaNs must survive optimisation.
    pub keeps_special_values: bool,
    /// Operations may not be fused, reordered or replaced.
    pub keeps_operations: bool,
}

impl FloatRules {
    /// The rules under which compilers do no more than these `FPFastMathMode` bits allow.
    pub fn allowing(bits: u32) -> Self {
        let allows = |flags| FastMath::from_bits_truncate(bits).contains(flags);
        Self {
            keeps_special_values: !allows(FastMath::NOT_NAN | FastMath::NOT_INF | FastMath::NSZ),
            keeps_operations: !allows(FastMath::ALLOW_CONTRACT | FastMath::ALLOW_REASSOC),
        }
    }

    pub fn add(&mut self, other: Self) {
        self.keeps_special_values |= other.keeps_special_values;
        self.keeps_operations |= other.keeps_operations;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_missing_flag_makes_its_own_rule() {
        let without = |flag: FastMath| {
            let rules = FloatRules::allowing((FastMath::all() - flag).bits());
            (rules.keeps_special_values, rules.keeps_operations)
        };
        assert_eq!(without(FastMath::empty()), (false, false));
        for flag in [FastMath::NOT_NAN, FastMath::NOT_INF, FastMath::NSZ] {
            assert_eq!(without(flag), (true, false));
        }
        for flag in [FastMath::ALLOW_CONTRACT, FastMath::ALLOW_REASSOC] {
            assert_eq!(without(flag), (false, true));
        }
    }
}
