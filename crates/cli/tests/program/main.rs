//! Runs the program as its users do, on files that the tests make.

mod arrays;
mod commands;
mod endings;
mod fits;
mod foreign;
mod images;
mod manual;
mod memory;
mod messages;
mod metadata;
mod pictures;
mod samples;
mod scans;
mod sites;
mod sky;
mod slides;
mod smoothing;
mod support;
mod tables;
mod tiffs;
mod variances;
mod wildcards;
