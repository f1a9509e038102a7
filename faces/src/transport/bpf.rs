//! Assembles classic BPF programs, which the kernel runs on a frame before it queues that.

use libc::{BPF_JMP, sock_filter};

/// One instruction of a block: an operation and its operand. Leaving a block goes on to the next.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Do(u32, u32),
    /// Leaves the block unless the comparison holds.
    Require(u32, u32),
    /// Leaves the block if the comparison holds.
    Refuse(u32, u32),
    /// Takes the next step only if the comparison holds.
    If(u32, u32),
}

/// Joins blocks into a program, and resolves their jumps, which reach at most 255 instructions ahead.
pub(super) fn assemble(blocks: impl IntoIterator<Item = Vec<Step>>) -> Vec<sock_filter> {
    let mut program = Vec::new();
    for block in blocks {
        let steps_left = (0..block.len() as u8).rev();
        for (step, to_end) in block.into_iter().zip(steps_left) {
            let (code, jt, jf, k) = match step {
                Step::Do(code, operand) => (code, 0, 0, operand),
                Step::Require(test, operand) => (BPF_JMP | test, 0, to_end, operand),
                Step::Refuse(test, operand) => (BPF_JMP | test, to_end, 0, operand),
                Step::If(test, operand) => (BPF_JMP | test, 0, 1, operand),
            };
            program.push(sock_filter { code: code as u16, jt, jf, k });
        }
    }
    program
}
