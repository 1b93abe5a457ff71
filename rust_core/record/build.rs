//! Generates the messages of the record format. Those of auctions come from the wire crate.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (root, file) = ("../../proto", "doublewide/v1/record.proto");
    println!("cargo::rerun-if-changed={root}/{file}");
    let mut descriptors = protox::compile([file], [root])?;
    descriptors.file.retain(|descriptor| descriptor.name() == file);
    let mut config = prost_build::Config::new();
    for name in ["Auction", "AuctionResult", "Page"] {
        config.extern_path(
            format!(".doublewide.v1.{name}"),
            format!("::doublewide_wire::v1::{name}"),
        );
    }
    Ok(config.compile_fds(descriptors)?)
}
