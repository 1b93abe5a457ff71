//! Generates the messages from the contract.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = "../../proto";
    println!("cargo::rerun-if-changed={root}/doublewide/v1/auction.proto");
    let descriptors = protox::compile(["doublewide/v1/auction.proto"], [root])?;
    Ok(prost_build::compile_fds(descriptors)?)
}
