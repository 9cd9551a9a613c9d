// Watches a run on the built-in engine, to learn whether Unicorn can be trusted with the same run.
import type { Bits } from '../../../core/bits/bits.js';
import { allOf } from '../../../core/bits/combine.js';
import type { Concrete } from '../../../core/bits/concrete.js';
import { PAGE_SIZE } from '../../../core/layout.js';
import { FCW, FLAGS, FSW, MXCSR, STS, X87_IN_USE } from '../../../core/slots.js';
import type { Instruction, MemoryOperand, Operand } from '../../instruction.js';
import type { Machine } from '../../machine.js';
import type { MachineState } from '../../machine-state.js';
import { regionsOf } from '../../memory.js';
import type { Ending, Refusal, Run } from '../../run.js';
import type { Watcher } from '../builtin/code-cache.js';
import type { ConcreteMachine } from '../builtin/concrete-machine.js';
import { pageAround } from './engine.js';
import { distrustOfEncoding, trustIn } from './trust.js';

const UNUSUAL = 'it is wrong about NaNs, denormals, exceptions and control words other than the default';
const SSE_INEXACT = 0x20n;
/** The stack fault, and every exception flag but inexact. */
const X87_TROUBLE = 0x5fn;
/** Unicorn aborts when its table of regions overflows. */
const MOST_REGIONS = 200;
const USER_SPACE_END = 1n << 47n;

function peek(m: ConcreteMachine, operand: Operand): Concrete {
  return (
    operand.kind === 'memory' ? m.state.load(m.addressOf(operand), operand.width / 8) : m.read(operand)
  ) as Concrete;
}

/** A NaN of either width has a 32-bit lane whose exponent field is all ones. */
function holdsNoNan(value: Bits): Bits {
  return allOf(value.lanes(32).map((lane) => lane.and(0x7f80_0000).ne(0x7f80_0000)));
}

/** Unicorn is right about the NaNs of a quiet comparison. */
function floatOperands({ mnemonic, operands }: Instruction): Operand[] {
  return mnemonic.startsWith('ucomi') ? [] : operands.filter(({ kind }) => kind === 'memory' || kind === 'vector');
}

/** For these, Unicorn loads 16 bytes where a CPU loads 4 or 8. */
function overreadOperand({ mnemonic, operands: [, source] }: Instruction): MemoryOperand | undefined {
  return source?.kind === 'memory' && /^(cvt(ps|dq)2pd|rounds[sd])$/.test(mnemonic) ? source : undefined;
}

function overreadFaults(m: ConcreteMachine, source: MemoryOperand): boolean {
  return m.state.memory.firstUnmapped(m.addressOf(source).known ?? 0n, 16) !== undefined;
}

function isOrdinaryMxcsr(mxcsr: Bits): Bits {
  return mxcsr.and(~SSE_INEXACT).eq(MXCSR.initial);
}

function sseIsOrdinary(m: Pick<Machine, 'get'>): boolean {
  return isOrdinaryMxcsr(m.get(MXCSR)).known === 1n;
}

/** Zero, or a normal number. */
function isOrdinaryExtended({ value, unknown }: Concrete): boolean {
  const exponent = (value >> 64n) & 0x7fffn;
  const significand = BigInt.asUintN(64, value);
  return unknown === 0n && (exponent === 0n ? significand === 0n : exponent !== 0x7fffn && significand >> 63n === 1n);
}

function x87IsOrdinary(m: ConcreteMachine): boolean {
  const { value, unknown } = m.get(FSW);
  const inUse = m.get(X87_IN_USE);
  const stackIsOrdinary = STS.every((slot, i) => inUse.bit(i).known === 0n || isOrdinaryExtended(m.get(slot)));
  return m.get(FCW).known === FCW.initial && ((value | unknown) & X87_TROUBLE) === 0n && stackIsOrdinary;
}

function isEmptyRegister(m: ConcreteMachine, operand: Operand): boolean {
  return operand.kind === 'x87' && m.get(X87_IN_USE).bit(operand.index).known === 0n;
}

/** Unicorn's fcomi does not clear these. */
function fcomiHasNothingToClear(m: ConcreteMachine): boolean {
  return [FLAGS.of, FLAGS.sf, FLAGS.af].every((slot) => m.get(slot).known === 0n);
}

export class Vetting {
  /** The first reason found not to trust Unicorn. */
  refusal: Refusal | undefined;
  private lastSse: Instruction | undefined;
  private readonly reached = new Map<bigint, Instruction>();

  constructor(private readonly run: Run) {}

  watch(instruction: Instruction): Watcher | undefined {
    this.reached.set(instruction.address, instruction);
    const trust = trustIn(instruction);
    const { start, program } = this.run;
    const bytes = start.memory.readBytes(instruction.address, instruction.length);
    const reason = trust.level === 'never' ? trust.reason : distrustOfEncoding(instruction, bytes, program.mode);
    if (reason) this.refuse(reason, instruction);
    if (this.refusal || trust.level !== 'ordinary') return undefined;
    const require = (holds: boolean, otherwise: string = UNUSUAL): void =>
      holds ? undefined : this.refuse(otherwise, instruction);
    const { mnemonic, operands } = instruction;
    if (trust.unit === 'sse') {
      const [floats, overread] = [floatOperands(instruction), overreadOperand(instruction)];
      this.lastSse = instruction;
      return {
        before(m): void {
          require(sseIsOrdinary(m) && floats.every((operand) => holdsNoNan(peek(m, operand)).known === 1n));
          require(!overread || !overreadFaults(m, overread), 'it reads past the operand, into an unmapped page');
        },
        after: (m) => require(sseIsOrdinary(m)),
        // Exception flags stay set, so what `after` would have seen is seen by the next instruction, or by `conclude`.
        isIdle: (m) =>
          allOf([
            isOrdinaryMxcsr(m.get(MXCSR)),
            ...floats.map((operand) => holdsNoNan(m.read(operand))),
            ...(overread
              ? [
                  m
                    .addressOf(overread)
                    .low(12)
                    .ule(PAGE_SIZE - 16),
                ]
              : []),
          ]),
      };
    }
    return {
      before(m): void {
        require(x87IsOrdinary(m));
        require(!mnemonic.startsWith('fst') ||
          !isEmptyRegister(m, operands[0]), 'it leaves the target marked as empty');
        require(!/^fu?comip?$/.test(mnemonic) || fcomiHasNothingToClear(m), 'it leaves OF, SF and AF set');
      },
      after: (m) => require(x87IsOrdinary(m)),
    };
  }

  onStore(address: bigint, { width }: Concrete): void {
    const hitsCode = this.run.program.code.some(
      ({ start, end }) => address < end && address + BigInt(width / 8) > start,
    );
    if (hitsCode) this.refuse('it may run code as it was before being rewritten');
  }

  /** Judges what only the whole run shows. Without its last state, that is right only of a run too short to be compiled. */
  conclude(ending: Ending, state?: MachineState): Refusal | undefined {
    if (this.lastSse && state && !sseIsOrdinary(state)) this.refuse(UNUSUAL, this.lastSse);
    const { memory, returnAddress } = this.run.start;
    const regions = regionsOf(memory);
    const awkward =
      memory.firstUnmapped(returnAddress, 1) === undefined ||
      [...regions, pageAround(returnAddress)].some(({ end }) => end > USER_SPACE_END);
    if (awkward || regions.length > MOST_REGIONS) this.refuse('it cannot map this memory');
    if (ending.kind === 'fault' && !this.faultsAlike(ending)) {
      this.refuse(`it does not raise #${ending.fault} as a CPU does`, this.reached.get(ending.address));
    }
    return this.refusal;
  }

  private faultsAlike({ fault, address, accessed, readOnly }: Ending & { kind: 'fault' }): boolean {
    const mnemonic = this.reached.get(address)?.mnemonic ?? '';
    // It protects whole pages, and sections may share one.
    if (readOnly) return false;
    // A store that runs into an unmapped page is left half done.
    const startsUnmapped =
      accessed === 0n || (accessed !== undefined && accessed % BigInt(PAGE_SIZE) !== 0n && accessed < USER_SPACE_END);
    if (fault === 'PF') return /^mov(zx|sx|sxd)?$/.test(mnemonic) && startsUnmapped;
    return fault === 'DE' || mnemonic === 'int3' || mnemonic === 'ud2';
  }

  private refuse(reason: string, instruction?: Instruction): void {
    const what = instruction && instruction.mnemonic !== 'invalid' ? instruction.mnemonic : 'this code';
    this.refusal ??= { refused: `Unicorn is not trusted with ${what}: ${reason}`, address: instruction?.address };
  }
}
