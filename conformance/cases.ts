import { DEFAULT_ORIGIN, HLT } from '../core/layout.js';
import { rawProgram } from '../core/raw-program.js';
import { gpr } from '../core/registers.js';
import { RAX, RCX, RDX, RSP } from '../core/slots.js';
import type { Mode } from '../core/source.js';
import { decode, LONGEST_INSTRUCTION } from '../emulator/decode.js';
import type { Form } from '../emulator/forms.js';
import type { Instruction } from '../emulator/instruction.js';
import type { MachineState } from '../emulator/machine-state.js';
import type { Run } from '../emulator/run.js';
import { Dice } from './dice.js';
import { type Encoded, encode, LANDING_PAD } from './encode.js';
import { maskValue } from './evex.js';
import { anyAddress, fillX87, operandValues, Stage } from './operands.js';
import { refine } from './special-states.js';
import { integer } from './values.js';
import { makeOrdinary, noisyState, put, randomiseControl, runOf } from './world.js';

export interface Case {
  run: Run;
  /** As the CPU sees them: a bad prefix makes one `invalid`. */
  instructions: readonly Instruction[];
  /** What each was made as. */
  forms: readonly Pick<Form, 'form'>[];
}

interface Order {
  mode: Mode;
  count: number;
  seed: number;
  /** Most cases should be ones that Unicorn is trusted with. */
  forUnicorn: boolean;
}

const [LOCK, REPNE, REP, OPERAND_SIZE] = [0xf0, 0xf2, 0xf3, 0x66];
const BATCH = 100;

/** Random and edge cases of one form, in batches. They stop short if it cannot be encoded. */
export function* casesOf(form: Form, { mode, count, seed, forUnicorn }: Order): Generator<Case[]> {
  const dice = Dice.for(seed, form.form);
  for (let first = 0; first < count; first += BATCH) {
    const noise = noisyState(dice, mode);
    const cases: Case[] = [];
    for (let serial = first; serial < Math.min(count, first + BATCH); serial++) {
      const target = lockSafe(anyAddress(dice, mode, form.memorySize || 8), form, dice);
      const encoded = encode(dice, form, mode, { target, serial });
      if (!encoded) return;
      const state = stateFor(new Stage(dice, mode, noise.copy()), form, encoded.instruction, target);
      if (forUnicorn && dice.percent(80)) makeOrdinary(dice, state);
      const { bytes, instruction } = withPrefix(dice, form, mode, encoded, target);
      const code = new Uint8Array(instruction.length + LANDING_PAD).fill(HLT);
      code.set(bytes);
      cases.push({ run: runOf(rawProgram(code, mode), state), instructions: [instruction], forms: [form] });
    }
    yield cases;
  }
}

function crossesLine(address: bigint): boolean {
  return address % 64n > 56n;
}

/** A locked access across two cache lines stalls the whole machine, and Linux may punish it. `xchg` always locks. */
function lockSafe(target: bigint, { mnemonic }: Form, dice: Dice): bigint {
  return mnemonic === 'xchg' && crossesLine(target) ? target - BigInt(dice.between(8, 16)) : target;
}

function stateFor(stage: Stage, form: Form, instruction: Instruction, target: bigint): MachineState {
  const { dice, mode, state } = stage;
  const { operands } = instruction;
  randomiseControl(dice, state);
  // The registers that instructions use without naming them.
  const width = operands[0]?.kind === 'gpr' || operands[0]?.kind === 'memory' ? operands[0].width : mode;
  for (const slot of [RAX, RCX, RDX]) {
    const register = gpr(slot, [8, 16, 32].includes(width) && dice.percent(70) ? width : mode);
    stage.set(register, integer(dice, register.width));
  }
  if (form.features[0].startsWith('FPU')) fillX87(stage, operands);
  if (instruction.stackIncrement !== 0 && dice.percent(40)) put(state, RSP, anyAddress(dice, mode));

  const values = operandValues(dice, form, operands);
  operands.forEach((operand, i) => {
    if (operand.kind !== 'memory' && operand.kind !== 'x87') stage.set(operand, values[i]);
  });
  const masks = [instruction.evex?.mask, ...operands].filter((operand) => operand?.kind === 'mask');
  for (const mask of masks) if (mask && dice.percent(85)) stage.set(mask, maskValue(dice));
  let next = target;
  operands.forEach((operand, i) => {
    if (operand.kind !== 'memory') return;
    stage.aim(operand, next);
    if (operand.width <= 512) stage.set(operand, values[i]);
    next = anyAddress(dice, mode, form.memorySize || 8);
  });
  refine(stage, instruction);
  return state;
}

/** Adds a prefix that the form takes, ignores or faults on; never one that makes it another instruction. */
function withPrefix(dice: Dice, form: Form, mode: Mode, plain: Encoded, target: bigint): Encoded {
  const isString = form.operandKinds.some((kind) => /_r[SD]I$/.test(kind));
  let prefix: number | undefined;
  if (isString && dice.percent(60)) prefix = dice.pick([REP, REP, REPNE]);
  else if (dice.percent(form.lockable ? 20 : 1)) prefix = crossesLine(target) ? undefined : LOCK;
  else if (dice.percent(2)) prefix = dice.pick([REP, REPNE, OPERAND_SIZE]);
  if (prefix === undefined || plain.bytes.length >= LONGEST_INSTRUCTION - 1) return plain;
  // The vendors differ on what an operand-size prefix does to a branch.
  if (prefix === OPERAND_SIZE && /^(j|call|ret|loop)/.test(form.mnemonic)) return plain;
  const bytes = Uint8Array.of(prefix, ...plain.bytes);
  const instruction = decode(Uint8Array.of(...bytes, ...new Uint8Array(LONGEST_INSTRUCTION)), DEFAULT_ORIGIN, mode);
  if (instruction?.form === form.form) return { bytes, instruction };
  const surelyInvalid = instruction?.mnemonic === 'invalid' && !form.privileged && (prefix === LOCK || form.vex);
  return surelyInvalid ? { bytes, instruction: { ...instruction, length: bytes.length } } : plain;
}
