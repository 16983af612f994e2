//! Panics as errors.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::Error;

pub(crate) fn catching<R>(work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text =
            payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        Err(Error::Panic { message: text.unwrap_or("with no message").to_owned() })
    })
}
