//! The cache for values that keep device memory alive, such as views and bind groups.

use crate::Result;
use crate::object::{Id, Lifetime, Watcher};
use hashlink::LinkedHashMap;
use hashlink::linked_hash_map::RawEntryMut;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::hash::Hash;
use std::rc::Rc;

/// How many submissions a value outlasts unused. This is what frees the driver's own temporary
/// buffers and textures, which have no owner to be destroyed.
const MAX_IDLE_SUBMISSIONS: u64 = 256;

/// Keeps up to `BOUND` values that weigh up to `MAX_WEIGHT` in all, each until one of its owners is
/// destroyed or it lies idle.
pub struct ResourceCache<K, V, const BOUND: usize, const MAX_WEIGHT: u64 = 0> {
    /// By the submission that last used them, the oldest first.
    entries: LinkedHashMap<Rc<K>, Cached<V>, FxBuildHasher>,
    /// The keys, by each of their owners and then by the number of their entry.
    owned: BTreeMap<(Id, u64), Rc<K>>,
    watcher: Watcher,
    entries_made: u64,
    submissions: u64,
    weight: u64,
}

struct Cached<V> {
    value: V,
    number: u64,
    owners: SmallVec<[Id; 4]>,
    last_use: u64,
    weight: u64,
}

impl<K: Eq + Hash, V, const BOUND: usize, const MAX_WEIGHT: u64> Default
    for ResourceCache<K, V, BOUND, MAX_WEIGHT>
{
    fn default() -> Self {
        Self {
            entries: LinkedHashMap::default(),
            owned: BTreeMap::new(),
            watcher: Watcher::default(),
            entries_made: 0,
            submissions: 0,
            weight: 0,
        }
    }
}

impl<K: Clone + Eq + Hash, V: Clone, const BOUND: usize, const MAX_WEIGHT: u64>
    ResourceCache<K, V, BOUND, MAX_WEIGHT>
{
    #[inline]
    pub fn get(&mut self, key: &K) -> Option<&V> {
        let RawEntryMut::Occupied(mut entry) = self.entries.raw_entry_mut().from_key(key) else {
            return None;
        };
        if std::mem::replace(&mut entry.get_mut().last_use, self.submissions) != self.submissions {
            entry.to_back();
        }
        Some(&entry.into_mut().value)
    }

    /// `owners` are only looked at if the value is new.
    pub fn get_or_create<'a>(
        &mut self,
        key: &K,
        owners: impl IntoIterator<Item = &'a Lifetime>,
        create: impl FnOnce() -> Result<V>,
    ) -> Result<V> {
        self.get_or_create_weighing(key, owners, 0, create)
    }

    pub fn get_or_create_weighing<'a>(
        &mut self,
        key: &K,
        owners: impl IntoIterator<Item = &'a Lifetime>,
        weight: u64,
        create: impl FnOnce() -> Result<V>,
    ) -> Result<V> {
        if let Some(value) = self.get(key) {
            return Ok(value.clone());
        }
        let value = create()?;
        self.weight += weight;
        while self.entries.len() == BOUND || self.weight > MAX_WEIGHT && !self.entries.is_empty() {
            self.remove_oldest();
        }
        let (key, number) = (Rc::new(key.clone()), self.entries_made);
        self.entries_made += 1;
        let owners = SmallVec::from_iter(owners.into_iter().map(|it| self.watcher.watch(it)));
        self.owned.extend(owners.iter().map(|&owner| ((owner, number), key.clone())));
        let entry =
            Cached { value: value.clone(), number, owners, last_use: self.submissions, weight };
        self.entries.insert(key, entry);
        Ok(value)
    }

    pub fn remove(&mut self, key: &K) {
        if let Some(entry) = self.entries.remove(key) {
            self.disown(&entry);
        }
    }

    /// Drops the values whose owners have ended. It looks at no others.
    pub fn drop_ownerless(&mut self) {
        for owner in self.watcher.take_ended() {
            while let Some((_, key)) = self.owned.range((owner, 0)..=(owner, u64::MAX)).next()
                && let Some(entry) = self.entries.remove(&**key)
            {
                self.disown(&entry);
            }
        }
    }

    /// Call it after each submission.
    pub fn trim(&mut self) {
        self.drop_ownerless();
        self.submissions += 1;
        while let Some((_, oldest)) = self.entries.iter().next()
            && self.submissions - oldest.last_use > MAX_IDLE_SUBMISSIONS
        {
            self.remove_oldest();
        }
    }

    fn remove_oldest(&mut self) {
        if let Some((_, entry)) = self.entries.pop_front() {
            self.disown(&entry);
        }
    }

    fn disown(&mut self, entry: &Cached<V>) {
        self.weight -= entry.weight;
        for &owner in &entry.owners {
            self.owned.remove(&(owner, entry.number));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Cache = ResourceCache<char, (), 3, 10>;

    fn fetch(cache: &mut Cache, key: char, owners: &[&Lifetime]) {
        cache.get_or_create(&key, owners.iter().copied(), || Ok(())).unwrap();
    }

    /// The keys from the oldest on, and the size of the index.
    fn contents(cache: &Cache) -> (String, usize) {
        (cache.entries.iter().map(|(key, _)| **key).collect(), cache.owned.len())
    }

    #[test]
    fn a_value_goes_with_any_of_its_owners() {
        let (mut cache, [lasting, brief]) = (Cache::default(), <[Lifetime; 2]>::default());
        fetch(&mut cache, 'a', &[&brief, &brief]);
        fetch(&mut cache, 'b', &[&lasting]);
        fetch(&mut cache, 'c', &[&lasting, &brief]);
        cache.trim();
        assert_eq!(contents(&cache), ("abc".into(), 4));
        drop(brief);
        cache.trim();
        assert_eq!(contents(&cache), ("b".into(), 1));
    }

    #[test]
    fn the_value_that_was_used_longest_ago_gives_way() {
        let (mut cache, owner) = (Cache::default(), Lifetime::default());
        for key in "abcad".chars() {
            fetch(&mut cache, key, &[&owner]);
            cache.trim();
        }
        assert_eq!(contents(&cache), ("cad".into(), 3));
    }

    #[test]
    fn values_give_way_until_the_newest_fits_by_weight() {
        let mut cache = Cache::default();
        for (key, weight, kept) in [('a', 4, "a"), ('b', 6, "ab"), ('c', 5, "c"), ('d', 11, "d")] {
            cache.get_or_create_weighing(&key, [], weight, || Ok(())).unwrap();
            assert_eq!(contents(&cache).0, kept);
        }
    }

    #[test]
    fn an_idle_value_goes() {
        let (mut cache, owner) = (Cache::default(), Lifetime::default());
        "ab".chars().for_each(|key| fetch(&mut cache, key, &[&owner]));
        (0..MAX_IDLE_SUBMISSIONS).for_each(|_| cache.trim());
        fetch(&mut cache, 'a', &[]);
        assert_eq!(contents(&cache), ("ba".into(), 2));
        cache.trim();
        assert_eq!(contents(&cache), ("a".into(), 1));
    }
}
