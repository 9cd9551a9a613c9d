// Random programs, which show what single instructions cannot: state that one instruction leaves for the next.
import { DEFAULT_ORIGIN } from '../core/layout.js';
import { rawProgram } from '../core/raw-program.js';
import { AVX512_SLOTS, GPRS, OPMASKS, RBP, RSP, X87_IN_USE, YMMS } from '../core/slots.js';
import type { Mode } from '../core/source.js';
import { decode } from '../emulator/decode.js';
import { runBuiltin } from '../emulator/engines/builtin/index.js';
import { hasFeature } from '../emulator/engines/native/host.js';
import { Vetting } from '../emulator/engines/unicorn/vetting.js';
import type { Form } from '../emulator/forms.js';
import type { Instruction } from '../emulator/instruction.js';
import type { MachineState } from '../emulator/machine-state.js';
import type { Case } from './cases.js';
import type { Dice } from './dice.js';
import { encode } from './encode.js';
import { maskValue } from './evex.js';
import { claimedForms, extensionOf } from './forms.js';
import { integer, vectors } from './values.js';
import { DATA, makeOrdinary, noisyState, poke, put, randomiseControl, runOf } from './world.js';

/** The extensions that each kind of program draws on, beside the integer ones. */
const THEMES = {
  integer: /^(POPCNT|BMI)/,
  sse: /^(SSE|SSSE|AES)/,
  avx: /^(SSE2|AVX2?$|FMA|F16C)/,
  avx512: /^(SSE2|AVX|GFNI|SHA)/,
  x87: /^x87/,
  mixed: /^(?!Machine|FXSR)/,
} as const;
export type Theme = keyof typeof THEMES;
export const THEME_NAMES = Object.keys(THEMES) as readonly Theme[];

/** These leave the program, lose its stack or data pointer, or need operands that a program will not have. */
const UNSUITABLE =
  /^(j.*|call|ret.*|iret.*|loop.*|int.*|ud[012]|sys.*|enter|leave|pop[af].*|l[defgs]s|bound|reservednop|s[gil]dt|str|smsw|ver.|lar|lsl|.*gather.*|.*scatter.*|clzero)$/;
const COUNTER = DATA + 0x1800n;
/** Past the point at which the built-in engine compiles a block. */
const LOOP_ROUNDS = 130;
const REPAIRS = 40;

interface Piece {
  form: Form;
  bytes: Uint8Array;
  /** The condition code of a branch over this instruction. */
  skippedIf?: number;
}

export interface RandomProgram {
  mode: Mode;
  pieces: readonly Piece[];
  loops: boolean;
  start: MachineState;
}

interface Recipe {
  mode: Mode;
  theme: Theme;
  usable(form: Form): boolean;
  /** The program should be one that Unicorn is trusted with. */
  forUnicorn: boolean;
}

function formsIn(extensions: RegExp, mode: Mode, usable: (form: Form) => boolean): Form[] {
  return claimedForms(mode).filter(
    (form) =>
      extensions.test(extensionOf(form)) &&
      !form.privileged &&
      !UNSUITABLE.test(form.mnemonic) &&
      !form.operandKinds.some((kind) => /^(seg|es_|mem_offs|[cdefgs]s$)/.test(kind)) &&
      usable(form),
  );
}

export class ProgramMaker {
  private readonly pools: Form[][];

  constructor(
    private readonly dice: Dice,
    private readonly recipe: Recipe,
  ) {
    const { mode, theme, usable } = recipe;
    const [general, special] = [/^Integer/, THEMES[theme]].map((extensions) => formsIn(extensions, mode, usable));
    const pools = theme === 'integer' ? [general, general, general, general, special] : [general, special, special];
    this.pools = pools.filter((pool) => pool.length > 0);
  }

  /** Instructions at which the run would stop are replaced, though now and then one that faults is left in. */
  make(): RandomProgram {
    const { dice } = this;
    const { mode } = this.recipe;
    const pieces = Array.from({ length: dice.between(5, 30) }, () => this.piece());
    const program = { mode, pieces, loops: false, start: this.startingState() };
    for (let repair = 0; repair < REPAIRS; repair++) {
      const { run, instructions, owners } = caseOf(program);
      const vetting = this.recipe.forUnicorn ? new Vetting(run) : undefined;
      const { ending, approximated } = runBuiltin(run, { watch: (instruction) => vetting?.watch(instruction) });
      const source = ending.kind === 'undefined' ? ending.source : undefined;
      const culprit = vetting?.conclude(ending)?.address ?? (approximated ?? source ?? ending).address;
      const owner = owners[instructions.findIndex(({ address }) => address === culprit)];
      if (owner === undefined || (ending.kind === 'fault' && !approximated && dice.percent(10))) break;
      pieces[owner] = this.piece();
    }
    return { ...program, loops: dice.percent(this.recipe.theme === 'integer' ? 25 : 6) };
  }

  private piece(): Piece {
    const { dice } = this;
    const { mode } = this.recipe;
    for (;;) {
      const form = dice.pick(dice.pick(this.pools));
      // A few addresses, so that loads meet earlier stores.
      const target = BigInt(32 * dice.below(6) + (dice.percent(15) ? dice.below(24) : 0));
      const encoded = encode(dice, form, mode, { target, serial: dice.below(512), dataRegister: RBP.index });
      if (encoded) return { form, bytes: encoded.bytes, skippedIf: dice.percent(8) ? dice.below(16) : undefined };
    }
  }

  private startingState(): MachineState {
    const { dice } = this;
    const { mode } = this.recipe;
    const state = noisyState(dice, mode);
    const count = mode === 64 ? 16 : 8;
    randomiseControl(dice, state, true);
    put(state, X87_IN_USE, (1 << dice.between(3, 7)) - 1);
    for (const slot of GPRS.slice(0, count)) if (slot !== RSP) put(state, slot, integer(dice, mode));
    put(state, RBP, DATA);
    const type = { float: dice.percent(70), width: dice.pick([32, 64]) };
    for (const slot of YMMS.slice(0, count)) put(state, slot, vectors(dice, type, 256, 1)[0]);
    if (mode === 64 && hasFeature('AVX512F')) {
      for (const slot of AVX512_SLOTS)
        put(state, slot, OPMASKS.includes(slot) ? maskValue(dice) : vectors(dice, type, slot.width, 1)[0]);
    }
    if (this.recipe.forUnicorn) makeOrdinary(dice, state);
    poke(state, COUNTER, 32, BigInt(LOOP_ROUNDS));
    return state;
  }
}

function int32(value: number): Uint8Array {
  return new Uint8Array(Int32Array.of(value).buffer);
}

/** `owners` gives, for each instruction, the piece that it came from. */
export function caseOf({ mode, pieces, loops, start }: RandomProgram): Case & { owners: (number | undefined)[] } {
  const parts: { bytes: Uint8Array; owner?: number }[] = pieces.flatMap(({ bytes, skippedIf }, owner) => [
    ...(skippedIf === undefined ? [] : [{ bytes: Uint8Array.of(0x70 + skippedIf, bytes.length), owner }]),
    { bytes, owner },
  ]);
  if (loops) {
    // dec dword ptr [rbp + offset], then jnz to the start.
    parts.push({ bytes: Uint8Array.of(0xff, 0x8d, ...int32(Number(COUNTER - DATA))) });
    const length = parts.reduce((sum, { bytes }) => sum + bytes.length, 6);
    parts.push({ bytes: Uint8Array.of(0x0f, 0x85, ...int32(-length)) });
  }
  let address = DEFAULT_ORIGIN;
  const instructions = parts.map(({ bytes }) => {
    const instruction = decode(bytes, address, mode) as Instruction;
    address = instruction.next;
    return instruction;
  });
  const run = runOf(rawProgram(Buffer.concat(parts.map(({ bytes }) => bytes)), mode), start.copy());
  return { run, instructions, forms: instructions, owners: parts.map(({ owner }) => owner) };
}

/** Drops every piece that the failure does not need. */
export async function shrink(program: RandomProgram, fails: (tried: Case) => Promise<boolean>): Promise<RandomProgram> {
  let smallest = program;
  const attempt = async (candidate: RandomProgram): Promise<void> => {
    if (await fails(caseOf(candidate))) smallest = candidate;
  };
  if (program.loops) await attempt({ ...program, loops: false });
  for (let i = program.pieces.length - 1; i >= 0; i--)
    await attempt({ ...smallest, pieces: smallest.pieces.toSpliced(i, 1) });
  return smallest;
}
