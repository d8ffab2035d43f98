mod input;
mod model;
mod syntax;
