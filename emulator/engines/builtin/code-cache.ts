import type { Bits } from '../../../core/bits/bits.js';
import { contains, type Program } from '../../../core/program.js';
import { decode, LONGEST_INSTRUCTION } from '../../decode.js';
import type { Instruction } from '../../instruction.js';
import type { Machine, Semantics } from '../../machine.js';
import type { MachineState } from '../../machine-state.js';
import { addSeen, type Seen } from '../../run.js';
import { semanticsOf } from '../../semantics/index.js';
import type { Entry } from './compiler/entry.js';
import type { ConcreteMachine } from './concrete-machine.js';

/** Called around each execution of an instruction, which is interpreted for that. */
export interface Watcher {
  before?(m: ConcreteMachine): void;
  after?(m: ConcreteMachine): void;
  /** Where this holds before the instruction, the watcher need not be called. It must depend on nothing else. */
  isIdle?(m: Machine): Bits;
}

export type Watch = (instruction: Instruction) => Watcher | undefined;

/** An instruction that has been reached, and what the interpreter has seen it do. */
export class Site {
  readonly semantics: Semantics;
  visits = 0;
  jumped = false;
  fellThrough = false;
  /** Whether a jump has landed here. */
  isTarget = false;
  /** How often the block that begins here has given up, and whether that is because its floats are out of the ordinary. */
  setbacks = 0;
  isUnusual = false;
  /** Compiled code that begins here. */
  entry: Entry | undefined = undefined;
  /** The site that came next last time, which saves a lookup. */
  successor: Site | undefined = undefined;

  constructor(
    readonly instruction: Instruction,
    readonly watcher: Watcher | undefined,
  ) {
    this.semantics = semanticsOf(instruction);
  }
}

type Decoded = Map<bigint, { bytes: Uint8Array; instruction: Instruction }>;

/** Of the last two programs, which a proof runs in turn. A WeakMap would keep every program until a full collection. */
let recent: { program: Program; decoded: Decoded }[] = [];

function decodedOf(program: Program): Decoded {
  const found = recent.find((each) => each.program === program);
  if (!found) recent = [{ program, decoded: new Map() }, ...recent.slice(0, 1)];
  return (found ?? recent[0]).decoded;
}

/** The decoded code of a program. */
export class CodeCache {
  readonly sites = new Map<bigint, Site>();

  constructor(
    private readonly program: Program,
    /** Whose memory holds the code. */
    public state: MachineState,
    private readonly watch: Watch | undefined,
  ) {}

  /** Nothing when `address` is not code. */
  siteAt(address: bigint): Site | undefined {
    let site = this.sites.get(address);
    if (site) return site;
    const instruction = this.decodeAt(address);
    if (!instruction) return undefined;
    site = new Site(instruction, this.watch?.(instruction));
    this.sites.set(address, site);
    return site;
  }

  recordIn(seen: Seen): void {
    for (const [address, site] of this.sites) if (site.visits > 0) addSeen(seen, address, site);
  }

  touchesCode(address: bigint, size: number): boolean {
    for (const { start, end } of this.program.code) if (address < end && address + BigInt(size) > start) return true;
    return false;
  }

  /** For code that rewrites itself. */
  forget(): void {
    for (const site of this.sites.values()) site.successor = undefined;
    this.sites.clear();
  }

  private decodeAt(address: bigint): Instruction | undefined {
    const { program } = this;
    if (!program.code.some((range) => contains(range, address))) return undefined;
    const bytes = this.state.memory.readBytes(address, LONGEST_INSTRUCTION);
    const decoded = decodedOf(program);
    const before = decoded.get(address);
    if (before && Buffer.compare(before.bytes, bytes) === 0) return before.instruction;
    const instruction = decode(bytes, address, program.mode);
    if (instruction) decoded.set(address, { bytes, instruction });
    return instruction;
  }
}
