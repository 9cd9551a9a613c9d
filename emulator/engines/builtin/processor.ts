import type { Concrete } from '../../../core/bits/concrete.js';
import type { Program } from '../../../core/program.js';
import { type Guard, readOnlyRanges } from '../../access.js';
import type { MachineState } from '../../machine-state.js';
import type { Ending } from '../../run.js';
import { CodeCache, type Site, type Watch } from './code-cache.js';
import { Accelerator } from './compiler/accelerator.js';
import { type Arena, sharedArena } from './compiler/arena.js';
import { ConcreteMachine, type Lean } from './concrete-machine.js';

export interface BuiltinOptions {
  lean?: Lean;
  /** Asked about each instruction when the run first reaches it. */
  watch?: Watch;
  /** Told of the stores of interpreted instructions, which include all watched ones and all stores to code. */
  onStore?: (address: bigint, value: Concrete) => void;
}

const FIRST_REVIEW = 200;
/** Interpreted instructions between looks at the clock. */
const CLOCK_STEPS = 1024;
/** Compiled ones. V8 swaps in optimised code only between calls, so this also bounds how long it waits for that. */
const SLICE = 1 << 17;

/** Interprets a program, and compiles what turns out to be hot. It may run from the same state many times over. */
export class Processor {
  readonly m: ConcreteMachine;
  readonly code: CodeCache;
  /** Absent until there may be something to compile. */
  accelerator: Accelerator | undefined;
  /** Instructions executed in the last run. */
  steps = 0;
  /** How many instructions, and directions of branches, have been seen for the first time. */
  discoveries = 0;
  rewroteCode = false;
  /** When set, no direction of a branch is taken for the first time without its site recording that. */
  isCovering = false;
  private interpreted = 0;
  private reviewedAt = 0;
  private reviewAfter = FIRST_REVIEW;

  /** It changes `state` in place. With `code`, it goes on from what another has seen of the same program. */
  constructor(
    private readonly program: Program,
    state: MachineState,
    guard: Guard | undefined,
    options: BuiltinOptions,
    code: CodeCache = new CodeCache(program, state, options.watch),
  ) {
    this.code = code;
    code.state = state;
    this.m = new ConcreteMachine(program.mode, state, options.lean);
    this.m.guard = guard;
    this.m.readOnly = readOnlyRanges(program);
    this.m.onStore = (address, value): void => {
      if (code.touchesCode(address, value.width / 8)) this.forgetCode();
      options.onStore?.(address, value);
    };
  }

  accelerate(arena: Arena): Accelerator {
    this.accelerator = new Accelerator(arena, this.program, this.code, this.m, this.isCovering);
    return this.accelerator;
  }

  forgetCode(): void {
    this.rewroteCode = true;
    this.accelerator?.drop();
    this.code.forget();
  }

  /** After a return, `rsp` is past the return address. The registers may be left with the accelerator. */
  run(steps: number, deadline: number): Ending {
    const { m, code } = this;
    const { returnAddress } = m.state;
    let previous: Site | undefined;
    let mustInterpret = false;
    let clockAfter = SLICE;
    this.steps = 0;
    for (let address = this.program.entry; ; ) {
      let site = previous?.successor;
      if (site?.instruction.address !== address) {
        if (address === returnAddress) return { kind: 'return', address };
        site = code.siteAt(address);
        if (!site) return { kind: 'fault', fault: 'PF', address, accessed: address };
        if (previous) previous.successor = site;
        site.isTarget ||= address !== previous?.instruction.next;
      }
      previous = site;

      if (clockAfter <= 0) {
        if (performance.now() > deadline) return { kind: 'out-of-time', address };
        clockAfter = SLICE;
      }
      // The hlt that ends a run is not one of its steps. Its semantics would say the same, by a costly throw.
      if (site.instruction.mnemonic === 'hlt') {
        site.visits ||= 1;
        return { kind: 'halt', address };
      }
      if (this.steps >= steps) return { kind: 'out-of-steps', address };

      const { accelerator } = this;
      if (accelerator && site.entry && !mustInterpret) {
        const done = accelerator.enter(site.entry, Math.min(steps - this.steps, SLICE));
        this.steps += done;
        clockAfter -= done;
        [address, mustInterpret, previous] = [accelerator.address, accelerator.gaveUp, undefined];
        continue;
      }
      accelerator?.releaseRegisters();
      const ending = this.interpret(site);
      if (ending) return ending;
      clockAfter -= SLICE / CLOCK_STEPS;
      [address, mustInterpret] = [m.rip, false];
    }
  }

  private interpret(site: Site): Ending | undefined {
    const { m } = this;
    if (site.visits++ === 0) this.discoveries++;
    site.watcher?.before?.(m);
    const ending = m.step(site.instruction, site.semantics);
    if (ending) return ending;
    site.watcher?.after?.(m);
    if (!(m.jumped ? site.jumped : site.fellThrough)) {
      site[m.jumped ? 'jumped' : 'fellThrough'] = true;
      this.discoveries++;
    }
    this.steps++;
    if (++this.interpreted - this.reviewedAt >= this.reviewAfter) this.review();
    return undefined;
  }

  /** Looking costs time too, so it is done less and less often while it finds nothing. */
  private review(): void {
    const isPromising = (this.accelerator ?? this.accelerate(sharedArena())).review(this.interpreted - this.reviewedAt);
    this.reviewedAt = this.interpreted;
    this.reviewAfter = isPromising ? FIRST_REVIEW + 2 * this.code.sites.size : Math.min(2 * this.reviewAfter, 1 << 14);
  }
}
