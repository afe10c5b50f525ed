//! Tests of the compiler's parts, through the IR's text.

mod filetests;
mod text;
mod walk_through;
