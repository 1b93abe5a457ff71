"""Reading and auditing what `doublewide serve --record` wrote. The recorder itself is in Rust."""
