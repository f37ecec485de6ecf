//! A small cache of what was made last.

use std::sync::{Arc, Mutex};

use crate::Result;

const KEPT: usize = 8;

pub(crate) struct Recent<K, V>(Mutex<Vec<(K, Arc<V>)>>);

impl<K: PartialEq, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

/// The copy shares what has been made so far.
impl<K: Clone + PartialEq, V> Clone for Recent<K, V> {
    fn clone(&self) -> Self {
        let known = self.with_entries(|known| known.clone());
        Self(Mutex::new(known.unwrap_or_default()))
    }
}

impl<K: PartialEq, V> Recent<K, V> {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn get_or_make(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        self.get_or_share(key, || make().map(Arc::new))
    }

    /// The same for a value that is kept elsewhere too.
    pub fn get_or_share(&self, key: K, get: impl FnOnce() -> Result<Arc<V>>) -> Result<Arc<V>> {
        let find = |known: &mut Vec<(K, Arc<V>)>| {
            Some(known.iter().find(|entry| entry.0 == key)?.1.clone())
        };
        if let Some(value) = self.with_entries(find).flatten() {
            return Ok(value);
        }
        let value = get()?;
        self.with_entries(|known| {
            known.truncate(KEPT - 1);
            known.insert(0, (key, value.clone()));
        });
        Ok(value)
    }

    pub fn forget(&self, is_unwanted: impl Fn(&V) -> bool) {
        self.with_entries(|known| known.retain(|entry| !is_unwanted(&entry.1)));
    }

    pub fn clear(&self) {
        self.with_entries(Vec::clear);
    }

    /// Gives up rather than block: after a `fork`, the lock's holder may not exist.
    fn with_entries<R>(&self, visit: impl FnOnce(&mut Vec<(K, Arc<V>)>) -> R) -> Option<R> {
        let attempt = |_| {
            self.0
                .try_lock()
                .inspect_err(|_| std::thread::yield_now())
                .ok()
        };
        (0..16).find_map(attempt).map(|mut known| visit(&mut known))
    }
}
