//! Railway networks: railML to tracks, and tracks to layouts. No other folder knows railways.

pub mod line;
pub mod railml;
