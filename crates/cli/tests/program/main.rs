//! Runs the program as its users do, on files that the tests make.

mod arrays;
mod commands;
mod images;
mod manual;
mod messages;
mod samples;
mod scans;
mod support;
mod tables;
