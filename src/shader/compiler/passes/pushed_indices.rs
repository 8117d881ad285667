//! Where push constants pick a descriptor, or the buffer behind an address, makes the pointer name the
//! few elements that the driver will look up. The others then need no binding.

use rspirv::spirv::StorageClass::{PhysicalStorageBuffer, StorageBuffer, Uniform, UniformConstant};

use super::index_sources::IndexSources;
use super::{memory, position_or_push};
use crate::Result;
use crate::shader::compiler::ir::{
    Builder, Chosen, Intrinsic, Operation, Pointer, Root, Shader, Statement, Type, Value,
};
use crate::shader::{AddressReach, Operator, PUSHED_ELEMENT, PushedIndex, REGION_BITS};

/// An address that can lie more regions away from a pushed one is treated as any address.
const WIDEST_MARGIN: u64 = 1024;

/// What picks a pointer's descriptor.
enum Selector<'p> {
    /// An index into an array of this length.
    Index(&'p Value, u32),
    Address(&'p Value),
}

fn selector<'p>(operation: &Operation, pointer: &'p Pointer) -> Option<Selector<'p>> {
    match (&pointer.root, pointer.class()) {
        _ if operation.intrinsic == Intrinsic::AddressOf => None,
        (Root::Address(address), PhysicalStorageBuffer) => Some(Selector::Address(&address.value)),
        // A variable pointer's tag has no room for such an element.
        (Root::Global(global), Uniform | UniformConstant | StorageBuffer)
            if !global.is_addressable =>
        {
            let (Type::Array(array), index) = (&global.ty, pointer.indices.first()?) else {
                return None;
            };
            let is_one_index = !index.is_constant() && !matches!(array.element, Type::Array(_));
            is_one_index.then_some(Selector::Index(index, array.length.unwrap_or(u32::MAX)))
        }
        _ => None,
    }
}

fn selectors(operation: &Operation) -> impl Iterator<Item = Option<Selector<'_>>> {
    operation.pointers.iter().map(|pointer| selector(operation, pointer))
}

pub fn choose_descriptors(shader: &mut Shader) -> Result<()> {
    let selectors_in_all = Vec::from_iter(shader.operations().flat_map(selectors).flatten());
    if selectors_in_all.is_empty() {
        return Ok(());
    }
    shader.budget.spend(256 * selectors_in_all.len())?;
    let sources = IndexSources::new(shader);
    let mut found =
        Vec::from_iter(selectors_in_all.iter().map(|it| candidates(&sources, it))).into_iter();
    shader.rewrite(|b, mut statement| {
        if let Statement::Operation(operation) = &mut statement {
            let choose = |selector: Option<Selector>| Some(choose(b, &selector?, &found.next()??));
            let chosen = Vec::from_iter(selectors(operation).map(choose));
            for (pointer, chosen) in operation.pointers.iter_mut().zip(chosen) {
                pointer.chosen = chosen.transpose()?;
            }
        }
        b.push(statement);
        Ok(())
    })
}

/// The few values of an index, or the few regions that an address lies in or near. Then how many
/// regions near is.
fn candidates(sources: &IndexSources, selector: &Selector) -> Option<(Vec<PushedIndex>, u32)> {
    let (values, margin) = match *selector {
        Selector::Index(index, length) => {
            let mut values = sources.values(index)?;
            values.retain(|value| !matches!(value, &PushedIndex::Constant(it) if it >= length));
            (Some(values).filter(|values| values.len() < length as usize)?, 0)
        }
        Selector::Address(address) => {
            let (highs, slack) = sources.high_words(address)?;
            let region_of = |high| {
                let raised = PushedIndex::binary(Operator::Add, high, PushedIndex::Constant(1))?;
                PushedIndex::binary(Operator::ShiftRight, raised, PushedIndex::Constant(1))
            };
            let margin = if slack == 0 { 0 } else { (slack >> REGION_BITS) + 1 };
            let mut regions = highs.into_iter().map(region_of).collect::<Option<Vec<_>>>()?;
            // Nothing is accessed through a null pointer.
            regions.retain(|region| margin > 0 || *region != PushedIndex::Constant(0));
            (regions, margin)
        }
    };
    (margin <= WIDEST_MARGIN && !values.is_empty()).then_some((values, margin as u32))
}

fn choose(
    b: &mut Builder,
    selector: &Selector,
    (values, margin): &(Vec<PushedIndex>, u32),
) -> Result<Chosen> {
    b.spend(b.shader.interface.pushed_indices.len() * values.len())?;
    let key = match *selector {
        Selector::Index(index, _) => index.cast(&Type::UINT)?,
        Selector::Address(address) => {
            let reach = &mut b.shader.interface.address_reach;
            *reach = AddressReach::Pushed { margin: *margin }.max(*reach);
            memory::region(address)
        }
    };
    let mut chosen = Chosen { element: Value::VOID, candidates: Vec::new() };
    for value in values {
        let element = match (value, selector) {
            (&PushedIndex::Constant(element), Selector::Index(..)) => element,
            _ => pushed_element(b, value),
        };
        chosen.element = match value {
            _ if chosen.candidates.is_empty() => element.into(),
            &PushedIndex::Constant(value) => {
                key.compare("==", value).select(element, chosen.element)
            }
            _ => {
                let name = format!("pushed_index{}", element - PUSHED_ELEMENT);
                b.shader.helpers.declare(&name, || format!("() -> u32 {{\n  return {value};"));
                key.compare("==", Value::call(Type::UINT, &name, &[]))
                    .select(element, chosen.element)
            }
        };
        chosen.candidates.push(element);
    }
    Ok(Chosen { element: b.bind(chosen.element), ..chosen })
}

fn pushed_element(b: &mut Builder, value: &PushedIndex) -> u32 {
    let interface = &mut b.shader.interface;
    interface.push_constant_size = value.end().max(interface.push_constant_size);
    PUSHED_ELEMENT + position_or_push(&mut interface.pushed_indices, value.clone()) as u32
}
