// Which of a side's instructions, and which directions of its branches, some input reached.
import { contains, type Program } from '../../core/program.js';
import { decode, LONGEST_INSTRUCTION } from '../../emulator/decode.js';
import type { Instruction } from '../../emulator/instruction.js';
import { MachineState } from '../../emulator/machine-state.js';
import type { Seen } from '../../emulator/run.js';
import { constantsOf } from './constants.js';

/** An instruction being run at all, or a conditional branch going one way. */
export interface Point {
  address: bigint;
  kind: 'instruction' | 'taken' | 'not-taken';
}

export interface Coverage {
  instructions: number;
  /** Two for each conditional branch. */
  directions: number;
  /** In address order. */
  missed: (Point & { isUnreachable: boolean })[];
}

const NEAR_BYTES = 16n;

const isConditional = ({ mnemonic }: Instruction): boolean => /^(j(?!mp)|loop)/.test(mnemonic);
const isPadding = ({ mnemonic }: Instruction): boolean => mnemonic === 'nop' || mnemonic === 'int3';

function targetOf({ mnemonic, operands: [target] }: Instruction): bigint | undefined {
  return /^(j|loop|call)/.test(mnemonic) && target?.kind === 'immediate' ? target.value : undefined;
}

/** The code that control could get to from a side's entry, whatever the values. */
export class Reachable {
  readonly instructions = new Map<bigint, Instruction>();
  private readonly memory: MachineState['memory'];

  constructor(readonly program: Program) {
    this.memory = MachineState.atEntry(program).memory;
    this.extend([program.entry]);
  }

  /** Adds what follows from these addresses too, such as those that a run found by an indirect call. */
  private extend(roots: Iterable<bigint>): void {
    for (const instruction of this.from(roots)) this.instructions.set(instruction.address, instruction);
  }

  /** The addresses that control may come to after these, even by returning. Without any, that is all of them. */
  beyond(roots: readonly bigint[]): Set<bigint> {
    const all = [...this.instructions.values()];
    const returns = all.flatMap(({ mnemonic, next }) => (mnemonic === 'call' ? next : []));
    return new Set((roots.length > 0 ? this.from([...roots, ...returns]) : all).map(({ address }) => address));
  }

  private from(roots: Iterable<bigint>): Instruction[] {
    const found: Instruction[] = [];
    const pending = new Set(roots);
    for (const address of pending) {
      const instruction = this.at(address);
      if (!instruction) continue;
      found.push(instruction);
      for (const next of this.successorsOf(instruction)) pending.add(next);
    }
    return found;
  }

  get mayLoop(): boolean {
    return [...this.instructions.values()].some((each) => each.repeat || (targetOf(each) ?? each.next) <= each.address);
  }

  /** The numbers that its instructions mention, or load from the program's own data. */
  constants(instructions: readonly Instruction[] = [...this.instructions.values()]): bigint[] {
    return constantsOf(
      instructions.filter((each) => targetOf(each) === undefined),
      this.memory,
    );
  }

  /** Those just before the branches that have run, but gone only one way. */
  constantsInTheWay(seen: Seen): bigint[] {
    const stuck = this.coverage(seen).missed.filter(({ address }) => seen.has(address));
    const isNear = ({ address }: Instruction): boolean =>
      stuck.some((branch) => address < branch.address && branch.address - address <= NEAR_BYTES);
    return this.constants([...this.instructions.values()].filter(isNear));
  }

  coverage(seen: Seen): Coverage {
    this.extend([...seen.keys()].filter((address) => !this.instructions.has(address)));
    const coverage: Coverage = { instructions: 0, directions: 0, missed: [] };
    for (const { address } of this.program.lines) {
      const instruction = this.instructions.get(address);
      const ways = seen.get(address);
      if (!instruction || (!ways && isPadding(instruction))) continue;
      const miss = (kind: Point['kind']): unknown => coverage.missed.push({ address, kind, isUnreachable: false });
      coverage.instructions++;
      if (!ways) miss('instruction');
      if (!isConditional(instruction)) continue;
      coverage.directions += 2;
      if (!ways?.jumped) miss('taken');
      if (!ways?.fellThrough) miss('not-taken');
    }
    return coverage;
  }

  private at(address: bigint): Instruction | undefined {
    const { program } = this;
    if (!program.code.some((range) => contains(range, address))) return undefined;
    return (
      this.instructions.get(address) ??
      decode(this.memory.readBytes(address, LONGEST_INSTRUCTION), address, program.mode)
    );
  }

  private successorsOf(instruction: Instruction): bigint[] {
    const { mnemonic, next } = instruction;
    const target = targetOf(instruction);
    if (/^(ret|hlt|ud[012]|int3|invalid)$/.test(mnemonic)) return [];
    if (mnemonic === 'jmp') return target === undefined ? this.casesAfter(next) : [target];
    if (target === undefined) return [next];
    // What follows a call such as that of `abort` may be another function.
    const neverReturns = this.program.externals.has(target) && [...this.program.symbols.values()].includes(next);
    return neverReturns ? [] : [target, next];
  }

  /** An indirect jump may go to any address of code that the data holds, or to anything before the next symbol. */
  private casesAfter(next: bigint): bigint[] {
    const { lines, symbols } = this.program;
    const starts = new Set(symbols.values());
    const first = lines.findIndex(({ address }) => address >= next);
    const rest = first < 0 ? [] : lines.slice(first).map(({ address }) => address);
    const end = rest.findIndex((address) => starts.has(address));
    const tabled = (this.program.linkage?.references ?? []).flatMap(({ address, size, from }) =>
      from === undefined && size === this.program.mode / 8 ? this.memory.read(address, size).value : [],
    );
    return [
      ...(end < 0 ? rest : rest.slice(0, end)),
      ...tabled.filter((address) => !this.program.compiled || !starts.has(address)),
    ];
  }
}
