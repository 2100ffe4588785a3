use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Field;

/// How many idle fields are kept.
const KEPT: usize = 16;

/// A pool of fields, so that a query allocates nothing the size of the graph.
#[derive(Clone, Default)]
pub(crate) struct Scratch(Arc<Mutex<Vec<Field>>>);

impl Scratch {
    fn idle(&self) -> MutexGuard<'_, Vec<Field>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn lend(&self) -> Loan {
        Loan {
            field: Some(self.idle().pop().unwrap_or_default()),
            pool: self.clone(),
        }
    }
}

/// A field that returns to its pool when dropped, even by a cancelled search.
pub(crate) struct Loan {
    field: Option<Field>,
    pool: Scratch,
}

impl Deref for Loan {
    type Target = Field;

    fn deref(&self) -> &Field {
        self.field
            .as_ref()
            .expect("a loan has its field until it is dropped")
    }
}

impl DerefMut for Loan {
    fn deref_mut(&mut self) -> &mut Field {
        self.field.get_or_insert_default()
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.trim();
        let mut idle = self.pool.idle();
        if idle.len() < KEPT {
            idle.extend(self.field.take().filter(|field| !field.is_empty()));
        }
    }
}
