// Decides when a run's code is worth compiling, and hands the run back and forth between that and the interpreter.
import type { Program } from '../../../../core/program.js';
import { MXCSR } from '../../../../core/slots.js';
import { readOnlyRanges } from '../../../access.js';
import type { Instruction } from '../../../instruction.js';
import type { CodeCache, Site } from '../code-cache.js';
import type { ConcreteMachine } from '../concrete-machine.js';
import type { Arena } from './arena.js';
import { type Assumptions, type Compiled, compile } from './compile.js';
import { type Entry, LEFT } from './entry.js';
import { FUEL, NEXT_ADDRESS } from './layout.js';

/** What compiling costs, in interpreted instructions. Code is compiled once interpreting it has cost as much. */
const [COST_OF_MODULE, COST_OF_INSTRUCTION] = [1000, 25];
/** A block that gives up this often, and for this share of all steps, gets the soft-float instead of the host's. */
const [SETBACKS, SETBACK_SHARE] = [32, 1 / 500];
const REMEMBERED = 16;

/** What is known of one set of hot instructions, from all the runs that had it. */
interface Record {
  interpreted: number;
  compiled?: Compiled;
}

const records = new WeakMap<Arena, Map<string, Record>>();
const serials = new WeakMap<Instruction, number>();
let lastSerial = 0;

function recordOf(arena: Arena, key: string): Record {
  const recent = records.get(arena) ?? new Map<string, Record>();
  const record = recent.get(key) ?? { interpreted: 0 };
  recent.delete(key);
  records.set(arena, recent.set(key, record));
  if (recent.size > REMEMBERED) recent.delete(recent.keys().next().value as string);
  return record;
}

function keyOf(sites: readonly Site[], { shadowed, mxcsr, covering }: Assumptions): string {
  let key = `${shadowed} ${mxcsr} ${covering}`;
  for (const { instruction, isTarget, isUnusual, watcher, jumped, fellThrough } of sites) {
    if (!serials.has(instruction)) serials.set(instruction, ++lastSerial);
    key += ` ${serials.get(instruction)}:${+isTarget}${+isUnusual}${+!watcher}${covering ? +jumped + 2 * +fellThrough : ''}`;
  }
  return key;
}

/** Compiled code takes every arm of the soft-float, which for the x87 is slower than interpreting the one it needs. */
function isWorthCompiling({ watcher, instruction }: Site): boolean {
  return (!watcher || watcher.isIdle !== undefined) && !instruction.features[0].startsWith('FPU');
}

export class Accelerator {
  /** Whether the registers are in the arena's frame, and not in the machine's state. */
  holdsRegisters = false;
  /** After `enter`: where the run goes on, and whether the block there has to be interpreted. */
  address = 0n;
  gaveUp = false;
  /** Instructions that compiled code has executed. */
  steps = 0;
  private key = '';
  private entered: Site[] = [];
  private interpreted = 0;
  private isOpen = false;

  constructor(
    readonly arena: Arena,
    private readonly program: Program,
    private readonly code: CodeCache,
    private readonly m: ConcreteMachine,
    private readonly covering: boolean,
  ) {}

  /** Moves the run's memory into the arena, as it is touched. */
  open(): void {
    if (this.isOpen) return;
    const { arena, m, program } = this;
    this.isOpen = true;
    arena.open(m.state.memory, m.guard, [...readOnlyRanges(program), ...program.code]);
    m.onAccess = (address, size, isUndefined): void => {
      const { shadowed } = arena;
      arena.touch(address);
      arena.touch(address + BigInt(size - 1));
      if (isUndefined) arena.shadow();
      if (arena.shadowed !== shadowed) this.drop();
    };
  }

  /** Leaves all of the run in the machine's state. */
  close(): void {
    this.releaseRegisters();
    this.drop();
    if (this.isOpen) this.arena.close();
  }

  /** Told that more instructions have been interpreted. Says whether there may be something to compile. */
  review(interpreted: number, leastVisits: number = 2): boolean {
    const sites = [...this.code.sites.values()].filter((site) => site.visits >= leastVisits && isWorthCompiling(site));
    sites.sort((a, b) => Number(a.instruction.address - b.instruction.address));
    const control = this.m.get(MXCSR).extract(6, MXCSR.width - 6).known;
    const shadowed = this.isOpen && this.arena.shadowed;
    const assumed = { mode: this.m.mode, shadowed, mxcsr: control && control << 6n, covering: this.covering };
    const key = keyOf(sites, assumed);
    if (key === this.key || sites.length === 0) return false;
    const record = recordOf(this.arena, key);
    record.interpreted += interpreted;
    this.interpreted += interpreted;
    const cost = COST_OF_MODULE + COST_OF_INSTRUCTION * sites.length;
    if (!record.compiled && Math.max(record.interpreted, this.interpreted) < cost) return true;
    this.open();
    record.compiled ??= compile(sites, assumed, this.arena.memory);
    this.drop();
    [this.key, this.interpreted, this.arena.frame.notes] = [key, 0, record.compiled.notes];
    this.entered = record.compiled.entries.map((entry) =>
      Object.assign(this.code.sites.get(entry.address) as Site, { entry }),
    );
    return true;
  }

  /** For when the compiled code no longer fits the run. */
  drop(): void {
    for (const site of this.entered.splice(0)) site.entry = undefined;
    this.key = '';
  }

  /** Runs compiled code, and gives the number of instructions that it executed. */
  enter({ run, index, siblings }: Entry, fuel: number): number {
    const { frame } = this.arena;
    this.takeRegisters();
    const stop = run(index, fuel);
    const left = frame.cells[FUEL / 4];
    this.steps += fuel - left;
    this.address = stop === LEFT ? frame.words[NEXT_ADDRESS / 8] : siblings[stop].address;
    this.gaveUp = stop !== LEFT && (left >= siblings[stop].length || left === fuel);
    if (this.gaveUp && siblings[stop].speculates) {
      const site = this.code.sites.get(this.address) as Site;
      site.isUnusual ||=
        ++site.setbacks >= SETBACKS && site.setbacks * siblings[stop].length > SETBACK_SHARE * this.steps;
    }
    return fuel - left;
  }

  takeRegisters(): void {
    if (!this.holdsRegisters) this.arena.frame.write(this.m.state);
    this.holdsRegisters = true;
  }

  releaseRegisters(): void {
    if (this.holdsRegisters) this.arena.frame.read(this.m.state);
    this.holdsRegisters = false;
  }
}
