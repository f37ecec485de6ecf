//! Runs the program as its users do, on files that the tests make.

mod arrays;
mod commands;
mod foreign;
mod images;
mod manual;
mod messages;
mod samples;
mod scans;
mod slides;
mod support;
mod tables;
