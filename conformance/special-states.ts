// Instructions whose interesting inputs are implied, or are too rare to be met by chance.
import { DEFAULT_ORIGIN, RETURN_ADDRESS, STACK } from '../core/layout.js';
import { gpr, type SlotRegister } from '../core/registers.js';
import { RAX, RBP, RCX, RDX, RSP, STS, YMMS } from '../core/slots.js';
import { hasFeature } from '../emulator/engines/native/host.js';
import type { Instruction, MemoryOperand } from '../emulator/instruction.js';
import type { Dice } from './dice.js';
import { LANDING_PAD } from './encode.js';
import { anyAddress, type Stage } from './operands.js';
import { float, integer, ordinaryFloat, text, vectors } from './values.js';
import { DATA, FIRST_NON_CANONICAL, fcwValue, fswValue, mxcsrValue, poke, put, UNMAPPED } from './world.js';

type Refinement = (stage: Stage, instruction: Instruction) => void;

/** With these clear, `popf` neither single-steps nor turns on alignment checks, which are not modelled. */
const TRAP_AND_ALIGNMENT_FLAGS = 0x4_0100n;

function memoryOperand({ operands }: Instruction): MemoryOperand {
  return operands.find((operand) => operand.kind === 'memory') as MemoryOperand;
}

function joined(pieces: readonly bigint[], width: number): bigint {
  return pieces.reduceRight((value, piece) => (value << BigInt(width)) | piece, 0n);
}

function branchTarget({ dice, mode }: Stage): bigint {
  if (dice.percent(70)) return DEFAULT_ORIGIN + BigInt(dice.between(15, LANDING_PAD));
  return dice.pick([RETURN_ADDRESS, RETURN_ADDRESS, UNMAPPED, DATA, mode === 64 ? FIRST_NON_CANONICAL : UNMAPPED]);
}

function pokeStack({ state }: Stage, width: number, value: bigint): void {
  poke(state, state.get(RSP).value, width, value);
}

const divide: Refinement = (stage, { operands: [{ width }], mnemonic }) => {
  const { dice } = stage;
  if (dice.percent(30)) return;
  const high = width === 8 ? { ...gpr(RAX, 8), offset: 8 } : gpr(RDX, width);
  const negative = mnemonic === 'idiv' && stage.get(gpr(RAX, width)) >> BigInt(width - 1) === 1n;
  stage.set(high, (negative ? -1n : 0n) ^ (dice.percent(60) ? 0n : dice.uniform(dice.below(width))));
};

const compareExchange: Refinement = (stage, { operands: [target], mnemonic }) => {
  const half = mnemonic === 'cmpxchg' ? target.width : target.width / 2;
  const expected = joined([stage.get(gpr(RAX, half)), stage.get(gpr(RDX, half))], half);
  const oneBitOff = stage.dice.percent(25) ? 1n << BigInt(stage.dice.below(target.width)) : 0n;
  if (stage.dice.percent(65)) stage.set(target, expected ^ oneBitOff);
};

const bitString: Refinement = (stage, { operands: [target, offset] }) => {
  if (target.kind !== 'memory' || offset.kind !== 'gpr' || stage.dice.percent(5)) return;
  stage.set(offset, BigInt(stage.dice.between(-600, 600)));
};

const bound: Refinement = (stage, { operands: [index, limits] }) => {
  const value = stage.get(index as SlotRegister);
  const near = (least: number, most: number): bigint =>
    BigInt.asUintN(index.width, value + BigInt(stage.dice.between(least, most)));
  if (stage.dice.percent(80)) stage.set(limits, joined([near(-3, 1), near(-1, 3)], index.width));
};

const counted: Refinement = (stage) => {
  const { dice, mode } = stage;
  const above = dice.percent(30) ? dice.uniform(32) << BigInt(dice.pick([16, 32])) : 0n;
  stage.set(gpr(RCX, mode), above | BigInt(dice.below(3)));
};

const stringOperation: Refinement = (stage, { operands, mnemonic }) => {
  const { dice, state } = stage;
  const pointers = operands.filter((operand) => operand.kind === 'memory');
  if (pointers.length === 0 || operands.some(({ kind }) => kind === 'vector')) return;
  const { width, addressWidth } = pointers[0];
  stage.set(gpr(RCX, addressWidth), BigInt(dice.pick([0, 1, dice.below(20), dice.below(20), dice.below(300)])));
  if (pointers.length === 2 && dice.percent(15)) {
    stage.aim(pointers[0], stage.addressOf(pointers[1]) + BigInt(dice.between(-9, 9)));
  }
  if (!/^(cmps|scas)/.test(mnemonic) || dice.percent(30)) return;
  const value = stage.get(gpr(RAX, width));
  for (const pointer of pointers) {
    const run = Array.from({ length: 17 }, () => (dice.percent(90) ? value : integer(dice, width, value)));
    poke(state, BigInt.asUintN(64, stage.addressOf(pointer) - BigInt(width)), 17 * width, joined(run, width));
  }
};

const gather: Refinement = (stage, instruction) => {
  const { dice } = stage;
  const index = memoryOperand(instruction).index as SlotRegister;
  const width = /(gather|scatter)d/.test(instruction.mnemonic) ? 32 : 64;
  const wild = dice.percent(15);
  const lane = (): bigint => (wild && dice.percent(25) ? integer(dice, width) : BigInt(dice.between(-8, 60)));
  const lanes = Array.from({ length: index.width / width }, () => BigInt.asUintN(width, lane()));
  stage.set(index, joined(lanes, width));
};

const repeatedLanes: Refinement = (stage, { operands, mnemonic }) => {
  const width = mnemonic.endsWith('d') ? 32 : 64;
  const first = integer(stage.dice, width);
  const few = Array.from({ length: 8 }, () => first ^ (1n << BigInt(stage.dice.below(width))));
  for (const operand of operands.slice(1)) {
    stage.set(
      operand,
      joined(
        Array.from({ length: operand.width / width }, () => stage.dice.pick(few)),
        width,
      ),
    );
  }
};

const compareStrings: Refinement = (stage, { operands: [first, second, control], mnemonic }) => {
  const { dice, mode } = stage;
  const laneWidth = control.kind === 'immediate' && control.value & 1n ? 16 : 8;
  if (dice.percent(85)) for (const operand of [first, second]) stage.set(operand, text(dice, laneWidth));
  for (const slot of mnemonic.includes('estr') ? [RAX, RDX] : []) {
    if (dice.percent(80)) stage.set(gpr(slot, dice.pick([32, mode])), BigInt(dice.between(-18, 18)));
  }
};

function loadedFcw(dice: Dice): number {
  return dice.percent(15) ? dice.below(0x1_0000) : fcwValue(dice);
}

function loadedFsw(dice: Dice, fcw: number): number {
  return dice.percent(15) ? dice.below(0x1_0000) : fswValue(dice, fcw);
}

function loadedMxcsr(dice: Dice): bigint {
  return BigInt(mxcsrValue(dice)) | (dice.percent(10) ? 1n << BigInt(dice.between(18, 31)) : 0n);
}

const loadEnvironment: Refinement = (stage, instruction) => {
  const { dice, state } = stage;
  const operand = memoryOperand(instruction);
  const fieldWidth = [14, 94].includes(operand.width / 8) ? 16 : 32;
  const fcw = loadedFcw(dice);
  const words = [fcw, loadedFsw(dice, fcw), dice.below(0x1_0000)];
  words.forEach((word, i) => {
    poke(state, stage.addressOf(operand) + BigInt((i * fieldWidth) / 8), 16, BigInt(word));
  });
  const registers = STS.map(() => float(dice, 80));
  poke(state, stage.addressOf(operand) + BigInt((7 * fieldWidth) / 8), 640, joined(registers, 80));
};

/** Some of x87, SSE and AVX, and of AVX-512's three where the host has them. */
function someComponents({ dice, mode }: Stage): bigint {
  const avx512 = mode === 64 && hasFeature('AVX512F') && dice.percent(60) ? dice.pick([7, dice.below(8)]) : 0;
  return BigInt(dice.pick([7, dice.below(8)]) | (avx512 << 5));
}

const chooseComponents: Refinement = (stage) => {
  stage.set(gpr(RAX, 32), someComponents(stage));
  stage.set(gpr(RDX, 32), 0n);
};

const loadImage: Refinement = (stage, instruction) => {
  const { dice, state } = stage;
  const address = stage.addressOf(memoryOperand(instruction));
  const fcw = loadedFcw(dice);
  poke(state, address, 32, BigInt(fcw) | (BigInt(loadedFsw(dice, fcw)) << 16n));
  poke(state, address + 24n, 32, loadedMxcsr(dice));
  // A reserved bit in the header's first word, its second, or the eight bytes after them.
  const reserved = dice.percent(10) ? 1n << BigInt(dice.pick([40, 64, 70, 130, 190])) : 0n;
  poke(state, address + 512n, 512, someComponents(stage) | reserved);
};

const loadDecimal: Refinement = (stage, { operands }) => {
  const { dice } = stage;
  const digits = Array.from({ length: dice.pick([18, dice.below(19)]) }, () => BigInt(dice.pick([9, dice.below(10)])));
  stage.set(
    operands.at(-1) as MemoryOperand,
    joined(digits, 4) | (BigInt(dice.pick([0, 0x80, dice.below(256)])) << 72n),
  );
};

/** Most edge values are outside the domain of a transcendental function, or make it trivial. */
const transcendental: Refinement = ({ dice, state }) => {
  if (dice.percent(50)) return;
  const smaller = dice.percent(50) ? BigInt(dice.below(10)) << 64n : 0n;
  put(state, STS[0], ordinaryFloat(dice, 80) - smaller);
  if (dice.percent(70)) put(state, STS[1], ordinaryFloat(dice, 80));
};

const REFINEMENTS: readonly [RegExp, Refinement][] = [
  [/^i?div$/, divide],
  [/^cmpxchg/, compareExchange],
  [/^bt[src]?$/, bitString],
  [/^(loop|j[er]?cxz)/, counted],
  [/^(movs|cmps|scas|lods|stos)[bwdq]$/, stringOperation],
  [/^bound$/, bound],
  [/gather|scatter/, gather],
  [/^vp(conflict|2intersect)/, repeatedLanes],
  [/pcmp[ei]str/, compareStrings],
  [/^(jmp|call)$/, (stage, { operands: [target] }) => stage.set(target, branchTarget(stage))],
  [/^ret$/, (stage) => pokeStack(stage, stage.mode, branchTarget(stage))],
  [/^popf/, (stage) => pokeStack(stage, 64, stage.dice.uniform(64) & ~TRAP_AND_ALIGNMENT_FLAGS)],
  [/^leave$/, ({ dice, mode, state }) => put(state, RBP, anyAddress(dice, mode))],
  [
    /^enter$/,
    ({ dice, mode, state }) => put(state, RBP, dice.percent(80) ? STACK[mode].pointer - 400n : anyAddress(dice, mode)),
  ],
  [
    /^wr[fg]sbase$/,
    (stage, { operands: [base] }) => stage.set(base, stage.dice.uniform(stage.dice.pick([47, 47, 64]))),
  ],
  [/^v?ldmxcsr$/, (stage, { operands: [source] }) => stage.set(source, loadedMxcsr(stage.dice))],
  [/^fldcw$/, (stage, { operands: [source] }) => stage.set(source, BigInt(loadedFcw(stage.dice)))],
  [/^(fldenv|frstor)$/, loadEnvironment],
  [/^f?xrstor/, loadImage],
  [/^x(save|rstor)/, chooseComponents],
  [/^xgetbv$/, (stage) => stage.set(gpr(RCX, 32), stage.dice.pick([0n, 0n, 0n, 2n, 0x100n]))],
  [/^fbld$/, loadDecimal],
  [/^(fsin|fcos|fsincos|fptan|fpatan|f2xm1|fyl2x|fyl2xp1|fscale)$/, transcendental],
  [/^p?blendv/, ({ dice, state }) => put(state, YMMS[0], vectors(dice, { float: false, width: 8 }, 256, 1)[0])],
];

const byMnemonic = new Map<string, Refinement[]>();

export function refine(stage: Stage, instruction: Instruction): void {
  const { mnemonic } = instruction;
  const refinements =
    byMnemonic.get(mnemonic) ??
    REFINEMENTS.filter(([names]) => names.test(mnemonic)).map(([, refinement]) => refinement);
  byMnemonic.set(mnemonic, refinements);
  for (const refinement of refinements) refinement(stage, instruction);
}
