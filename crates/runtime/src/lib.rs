//! Plays a policy.

#![no_std]
