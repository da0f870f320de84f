fn main() {
    // The migrations are embedded, and a new file among them is otherwise not noticed.
    println!("cargo::rerun-if-changed=../migrations");
}
