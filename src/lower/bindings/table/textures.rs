//! Decides which textures keep a binding, when a stage has more of them than the host can bind.
//!
//! Textures of one format and size become layers of an array, where the host still filters them.
//! If that is not enough, the smallest go to the texel atlas.

use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// What the layers of one array must agree on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LayerClass {
    pub format: wgpu::TextureFormat,
    pub aspect: wgpu::TextureAspect,
    pub sample_type: wgpu::TextureSampleType,
    pub size: [u32; 2],
    pub levels: u32,
}

pub struct Candidate {
    /// `None` if it cannot be a layer.
    pub class: Option<LayerClass>,
    pub texels: u64,
}

/// The candidates, by their number, that are copied. The rest are bound as they are.
#[derive(Debug, Default, PartialEq)]
pub struct Copies {
    pub arrays: Vec<Vec<usize>>,
    pub atlas: Vec<usize>,
}

pub fn choose_copies(candidates: &[Candidate], budget: usize, most_layers: usize) -> Copies {
    let mut copies = Copies::default();
    let mut excess = candidates.len().saturating_sub(budget);
    let mut is_layer = vec![false; candidates.len()];
    for members in classes(candidates) {
        // Folding a whole class makes for a shorter switch, unless that copies far more.
        let folded = if 2 * excess < members.len() && members.len() <= budget {
            &members[members.len() - excess - 1..]
        } else {
            &members[..]
        };
        let is_needed = excess > 0;
        for layers in folded.chunks(most_layers).filter(|layers| is_needed && layers.len() > 1) {
            excess = excess.saturating_sub(layers.len() - 1);
            layers.iter().for_each(|&index| is_layer[index] = true);
            copies.arrays.push(layers.to_vec());
        }
    }
    if excess == 0 {
        return copies;
    }
    // The atlas takes a binding too.
    let alone = (0..candidates.len()).filter(|&index| !is_layer[index]).map(|index| vec![index]);
    let mut bindings = Vec::from_iter(copies.arrays.drain(..).chain(alone));
    bindings.sort_by_key(|it| Reverse(it.iter().map(|&at| candidates[at].texels).sum::<u64>()));
    copies.atlas = bindings.drain(budget.saturating_sub(1)..).flatten().collect();
    copies.arrays = bindings.into_iter().filter(|layers| layers.len() > 1).collect();
    copies
}

/// The members of each class, the one that is cheapest to copy first.
fn classes(candidates: &[Candidate]) -> Vec<Vec<usize>> {
    let mut classes = FxHashMap::<_, Vec<_>>::default();
    for (index, candidate) in candidates.iter().enumerate() {
        if let Some(class) = candidate.class {
            classes.entry(class).or_default().push(index);
        }
    }
    let mut classes = Vec::from_iter(classes.into_values());
    classes.sort_by_key(|members| (candidates[members[0]].texels, members[0]));
    classes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn squares(sides: impl IntoIterator<Item = u32>) -> Vec<Candidate> {
        let square = |side: u32| Candidate {
            class: Some(LayerClass {
                format: wgpu::TextureFormat::Rgba8Unorm,
                aspect: wgpu::TextureAspect::All,
                sample_type: wgpu::TextureSampleType::Float { filterable: true },
                size: [side; 2],
                levels: 1,
            }),
            texels: (side * side).into(),
        };
        sides.into_iter().map(square).collect()
    }

    #[test]
    fn one_texture_too_many_copies_the_two_smallest_alike() {
        assert_eq!(choose_copies(&squares([8, 4, 4, 4]), 4, 256), Copies::default());
        let copies = choose_copies(&squares([8, 8, 4, 4, 4]), 4, 256);
        assert_eq!(copies, Copies { arrays: vec![vec![3, 4]], atlas: vec![] });
    }

    #[test]
    fn a_large_class_fills_several_arrays() {
        let copies = choose_copies(&squares([4; 10]), 3, 4);
        assert_eq!(Vec::from_iter(copies.arrays.iter().map(Vec::len)), [4, 4, 2]);
        assert!(copies.atlas.is_empty());
    }

    #[test]
    fn the_atlas_takes_the_smallest_of_those_that_differ() {
        let copies = choose_copies(&squares([1, 9, 2, 5, 5, 3]), 3, 256);
        assert_eq!(copies, Copies { arrays: vec![vec![3, 4]], atlas: vec![5, 2, 0] });
    }
}
