//! Allocation, extreme settings and models that misbehave.

mod allocation;
mod hostile;
