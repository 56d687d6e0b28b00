//! The command as its users meet it: every test runs the program in a folder of its own.

mod bad_input;
mod bands;
mod examples;
mod limits;
mod nested;
mod outputs;
mod pictures;
mod project;
mod shell;
mod spectrum;
mod transforms;
