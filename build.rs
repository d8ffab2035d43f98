fn main() {
    // These folders are embedded in the binary.
    println!("cargo::rerun-if-changed=models");
    println!("cargo::rerun-if-changed=properties");
    println!("cargo::rerun-if-changed=releases");
}
