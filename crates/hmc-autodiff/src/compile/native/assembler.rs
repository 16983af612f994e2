//! The few x86-64 instructions that programs need, in their AVX encodings.

use rustc_hash::FxHashMap;

/// General registers, by their numbers.
pub(super) const RAX: u8 = 0;
pub(super) const RCX: u8 = 1;
pub(super) const RDX: u8 = 2;
pub(super) const RBX: u8 = 3;
pub(super) const RSI: u8 = 6;
pub(super) const RDI: u8 = 7;
pub(super) const R8: u8 = 8;

/// The last operand of a vector instruction.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Vector(u8),
    /// So many numbers past the address in a general register.
    Memory(u8, usize),
    /// So many numbers into the constants.
    Constant(usize),
}

/// Opcodes for one number, which with another prefix take two or four.
#[derive(Clone, Copy)]
pub(super) enum Simple {
    Load = 0x10,
    Store = 0x11,
    Root = 0x51,
    Add = 0x58,
    Multiply = 0x59,
    Subtract = 0x5c,
    Divide = 0x5e,
    Max = 0x5f,
}

/// The opcode maps, and the prefixes for packed and for single numbers.
const MAP_0F: u8 = 1;
const MAP_0F38: u8 = 2;
const MAP_0F3A: u8 = 3;
const PACKED: u8 = 1;
const SINGLE: u8 = 3;
const WIDE: u8 = 4;
/// For fused products of doubles, and for general registers of 64 bits.
const LONG: u8 = 0x80;

#[derive(Default)]
pub(super) struct Assembler {
    code: Vec<u8>,
    constants: Vec<f64>,
    known: FxHashMap<[u64; 4], usize>,
    /// Where each distance to a constant ends, which is with its instruction, and the constant.
    references: Vec<(usize, usize)>,
}

fn prefix(width: usize) -> u8 {
    match width {
        1 => SINGLE,
        2 => PACKED,
        _ => PACKED | WIDE,
    }
}

impl Assembler {
    pub(super) fn len(&self) -> usize {
        self.code.len()
    }

    /// The code, followed by its constants.
    pub(super) fn finish(mut self) -> Vec<u8> {
        self.code.resize(self.code.len().next_multiple_of(64), 0xcc);
        for &(end, constant) in &self.references {
            let distance = (self.code.len() + 8 * constant - end) as u32;
            self.code[end - 4..end].copy_from_slice(&distance.to_le_bytes());
        }
        self.code.extend(self.constants.iter().flat_map(|constant| constant.to_le_bytes()));
        self.code
    }

    /// One, two or four numbers.
    pub(super) fn constant(&mut self, values: &[f64]) -> Place {
        let key = std::array::from_fn(|index| values.get(index).map_or(u64::MAX, |value| value.to_bits()));
        Place::Constant(*self.known.entry(key).or_insert_with(|| {
            self.constants.resize(self.constants.len().next_multiple_of(values.len()), 0.0);
            self.constants.extend(values);
            self.constants.len() - values.len()
        }))
    }

    /// `flags` are the last byte of a three-byte VEX prefix, without the second operand.
    fn vex(&mut self, [map, flags, opcode]: [u8; 3], first: u8, second: u8, last: Place) {
        let base = match last {
            Place::Vector(register) | Place::Memory(register, _) => register,
            Place::Constant(_) => 5,
        };
        let (high_first, high_base, flags) = (!first >> 3 & 1, !base >> 3 & 1, flags | (!second & 15) << 3);
        if map == MAP_0F && high_base == 1 && flags & LONG == 0 {
            self.code.extend([0xc5, high_first << 7 | flags, opcode]);
        } else {
            self.code.extend([0xc4, high_first << 7 | 1 << 6 | high_base << 5 | map, flags, opcode]);
        }
        let mode = |mode: u8| mode << 6 | (first & 7) << 3 | base & 7;
        match last {
            Place::Vector(_) => self.code.push(mode(3)),
            Place::Memory(_, at) if at < 16 => self.code.extend([mode(1), 8 * at as u8]),
            Place::Memory(_, at) => {
                self.code.extend([mode(2)].into_iter().chain((8 * at as u32).to_le_bytes()))
            }
            Place::Constant(constant) => {
                self.code.extend([mode(0), 0, 0, 0, 0]);
                self.references.push((self.code.len(), constant));
            }
        }
    }

    /// `out` = `left` ∘ `right`. A load or a store takes 0 for `left`, and memory for `right`.
    pub(super) fn simple(&mut self, operation: Simple, width: usize, out: u8, left: u8, right: Place) {
        self.vex([MAP_0F, prefix(width), operation as u8], out, left, right);
    }

    pub(super) fn load(&mut self, width: usize, out: u8, from: Place) {
        match from {
            Place::Vector(_) => self.vex([MAP_0F, prefix(width.max(2)), 0x28], out, 0, from),
            _ => self.simple(Simple::Load, width, out, 0, from),
        }
    }

    /// `sum` ± `left` × `right`, into `sum`.
    pub(super) fn fused(&mut self, subtracts: bool, width: usize, sum: u8, left: u8, right: Place) {
        let opcode = if subtracts { 0xbc } else { 0xb8 } + u8::from(width == 1);
        self.vex([MAP_0F38, LONG | prefix(width.max(2)), opcode], sum, left, right);
    }

    /// `sum` × `factor` + `term`, into `sum`.
    pub(super) fn horner(&mut self, sum: u8, factor: u8, term: Place) {
        self.vex([MAP_0F38, LONG | PACKED, 0xa9], sum, factor, term);
    }

    pub(super) fn absolute(&mut self, out: u8, from: u8) {
        let mask = self.constant(&[f64::from_bits(u64::MAX >> 1); 2]);
        self.vex([MAP_0F, PACKED, 0x54], out, from, mask);
    }

    /// A mask of whether `left` < `right`.
    pub(super) fn below(&mut self, width: usize, out: u8, left: u8, right: u8) {
        self.vex([MAP_0F, prefix(width), 0xc2], out, left, Place::Vector(right));
        self.code.push(1);
    }

    /// `yes` if the sign of `mask` is set, and otherwise `no`.
    pub(super) fn blend(&mut self, width: usize, out: u8, [mask, yes, no]: [u8; 3]) {
        self.vex([MAP_0F3A, prefix(width.max(2)), 0x4b], out, no, Place::Vector(yes));
        self.code.push(mask << 4);
    }

    /// Goes to an earlier place in the code if `left` < `right`, or either is NaN.
    pub(super) fn branch_unless_at_least(&mut self, left: u8, right: Place, target: usize) {
        self.vex([MAP_0F, PACKED, 0x2e], left, 0, right);
        self.relative(&[0x0f, 0x82], target);
    }

    /// From a vector register to a general one.
    pub(super) fn bits_of(&mut self, out: u8, number: u8) {
        self.vex([MAP_0F, LONG | PACKED, 0x7e], number, 0, Place::Vector(out));
    }

    /// From a general register to a vector one.
    pub(super) fn number_of(&mut self, out: u8, bits: u8) {
        self.vex([MAP_0F, LONG | PACKED, 0x6e], out, 0, Place::Vector(bits));
    }

    /// The value of a whole number in a general register.
    pub(super) fn convert(&mut self, out: u8, whole: u8) {
        self.vex([MAP_0F, LONG | SINGLE, 0x2a], out, 0, Place::Vector(whole));
    }

    /// An operation on two of the first four general registers, or on one and the memory at the other.
    fn general(&mut self, opcode: u8, is_memory: bool, first: u8, second: u8) {
        self.code.extend([0x48, opcode, if is_memory { 0 } else { 0xc0 } | first << 3 | second]);
    }

    pub(super) fn copy_whole(&mut self, out: u8, from: u8) {
        self.general(0x8b, false, out, from);
    }

    pub(super) fn add_whole(&mut self, subtracts: bool, sum: u8, term: u8) {
        self.general(if subtracts { 0x2b } else { 0x03 }, false, sum, term);
    }

    pub(super) fn add_from_memory(&mut self, sum: u8, address: u8) {
        self.general(0x03, true, sum, address);
    }

    pub(super) fn shift_left(&mut self, register: u8, bits: u8) {
        self.general(0xc1, false, 4, register);
        self.code.push(bits);
    }

    /// It keeps the sign.
    pub(super) fn shift_right(&mut self, register: u8, bits: u8) {
        self.general(0xc1, false, 7, register);
        self.code.push(bits);
    }

    /// Puts in RDX the address of the entry of `table` that the last byte of RAX names. It uses RCX.
    pub(super) fn entry_address(&mut self, table: usize) {
        self.set(RDX, table);
        // movzx ecx, al; lea rdx, [rdx + 8 rcx]
        self.code.extend([0x0f, 0xb6, 0xc8, 0x48, 0x8d, 0x14, 0xca]);
    }

    /// One number into all four places.
    pub(super) fn broadcast(&mut self, out: u8, from: Place) {
        self.vex([MAP_0F38, PACKED | WIDE, 0x19], out, 0, from);
    }

    /// `width` numbers from their two halves.
    pub(super) fn join(&mut self, width: usize, out: u8, [low, high]: [u8; 2]) {
        if width == 2 {
            return self.vex([MAP_0F, PACKED, 0x14], out, low, Place::Vector(high));
        }
        self.vex([MAP_0F3A, PACKED | WIDE, 0x18], out, low, Place::Vector(high));
        self.code.push(1);
    }

    /// The upper half of `width` numbers.
    pub(super) fn upper_half(&mut self, width: usize, out: u8, whole: u8) {
        if width == 2 {
            return self.vex([MAP_0F, PACKED, 0x15], out, whole, Place::Vector(whole));
        }
        self.vex([MAP_0F3A, PACKED | WIDE, 0x19], whole, 0, Place::Vector(out));
        self.code.push(1);
    }

    /// Puts a number in a general register.
    pub(super) fn set(&mut self, register: u8, value: usize) {
        self.code.extend(
            [0x48 | register >> 3, 0xb8 | register & 7].into_iter().chain((value as u64).to_le_bytes()),
        );
    }

    /// Puts the address so many numbers past RBX in one of the first eight general registers.
    pub(super) fn address(&mut self, register: u8, at: usize) {
        self.code.extend(
            [0x48, 0x8d, 0x80 | register << 3 | RBX].into_iter().chain((8 * at as u32).to_le_bytes()),
        );
    }

    fn clear_upper_halves(&mut self) {
        self.code.extend([0xc5, 0xf8, 0x77]);
    }

    fn go_to_function(&mut self, operation: u8, function: *const ()) {
        self.clear_upper_halves();
        self.code.extend([0xff, operation, 0, 0, 0, 0]);
        if let Place::Constant(constant) =
            self.constant(&[f64::from_bits(function.expose_provenance() as u64)])
        {
            self.references.push((self.code.len(), constant));
        }
    }

    /// Calls a function of the System V convention, which may overwrite every vector register.
    pub(super) fn call(&mut self, function: *const ()) {
        self.go_to_function(0x15, function);
    }

    /// Writes a subroutine that is such a function, and returns its start.
    pub(super) fn jump(&mut self, function: *const ()) -> usize {
        let start = self.len();
        self.go_to_function(0x25, function);
        start
    }

    fn relative(&mut self, opcode: &[u8], target: usize) {
        self.code.extend(opcode);
        self.code.extend((target.wrapping_sub(self.code.len() + 4) as u32).to_le_bytes());
    }

    /// Calls the subroutine that starts at an earlier place in the code.
    pub(super) fn call_routine(&mut self, start: usize) {
        self.relative(&[0xe8], start);
    }

    pub(super) fn ret(&mut self) {
        self.code.push(0xc3);
    }

    /// Keeps the first argument in RBX, and the fourth and fifth on the stack, which that aligns.
    pub(super) fn enter(&mut self) {
        // endbr64; push rbx; push rcx; push r8; mov rbx, rdi
        self.code.extend([0xf3, 0x0f, 0x1e, 0xfa, 0x53, 0x51, 0x41, 0x50, 0x48, 0x89, 0xfb]);
    }

    /// Puts the fourth and fifth arguments back.
    pub(super) fn restore_arguments(&mut self) {
        // pop r8; pop rcx
        self.code.extend([0x41, 0x58, 0x59]);
    }

    pub(super) fn leave(&mut self) {
        self.clear_upper_halves();
        // pop rbx
        self.code.push(0x5b);
        self.ret();
    }
}
