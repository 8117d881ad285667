//! Declares at the start of its function each local that no `let` or `var` in scope defines.
//!
//! SPIR-V asks only that a definition has run before its uses, and WGSL that its block is still open.

use crate::shader::compiler::ir::{Form, Role, Shader, Statement, Value};

#[derive(Clone, Copy, PartialEq)]
enum Home {
    None,
    /// The block with this number defines it.
    Block(usize),
    Function,
}

pub fn declare_variables(shader: &mut Shader) {
    let mut homes = vec![Home::None; shader.locals.len()];
    for function in &mut shader.functions {
        let (mut is_open, mut open) = (vec![true], vec![0]);
        function.parameters.iter().for_each(|&parameter| homes[parameter] = Home::Block(0));
        for statement in &function.body {
            statement.for_each_local(|local| match homes[local] {
                Home::Block(block) if is_open[block] => {}
                Home::Function => {}
                _ => {
                    homes[local] = Home::Function;
                    function.variables.push(local);
                }
            });
            // A continuing part, too, may use no `let` of its loop. A `continue` could skip that, and for
            // Direct3D and Metal naga would work it out again, from variables that have changed.
            if statement.divides() || matches!(statement, Statement::End) {
                open.pop().inspect(|&block| is_open[block] = false);
            }
            if statement.divides() || statement.opens().is_some() {
                open.push(is_open.len());
                is_open.push(true);
            } else if let (&Statement::Let(local, _), Some(&block)) = (statement, open.last())
                && homes[local] == Home::None
            {
                homes[local] = Home::Block(block);
            }
        }
        function.variables.sort_unstable();
        for statement in &mut function.body {
            if let Statement::Let(local, value) = statement
                && homes[*local] == Home::Function
            {
                let info = &mut shader.locals[*local];
                info.role = Role::Variable;
                *statement = Statement::Assign(
                    Value { ty: info.ty.clone(), form: Form::Local(*local) },
                    value.clone(),
                );
            }
        }
    }
}
