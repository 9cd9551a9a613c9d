import type { Concrete } from '../../../core/bits/concrete.js';
import { RSP } from '../../../core/slots.js';
import { firstOutside, firstWithin, readOnlyRanges } from '../../access.js';
import type { Instruction } from '../../instruction.js';
import type { Ending, Outcome, Run } from '../../run.js';
import { BlockMemory } from './block-memory.js';
import { CodeCache, type Site, type Watch } from './code-cache.js';
import { ConcreteMachine, type Lean } from './concrete-machine.js';

export interface BuiltinOptions {
  lean?: Lean;
  /** Asked about each instruction when the run first reaches it. */
  watch?: Watch;
  /** Told of the stores of interpreted instructions, which include all watched ones and all stores to code. */
  onStore?: (address: bigint, value: Concrete) => void;
}

export interface BuiltinOutcome extends Outcome {
  /** The first instruction whose result differs between CPUs. */
  approximated: Instruction | undefined;
  /** Instructions executed. */
  steps: number;
}

const STEPS_BETWEEN_CLOCK_CHECKS = 4096;

/** Runs our own semantics on numbers, tracking which bits are undefined. */
export function runBuiltin(run: Run, options: BuiltinOptions = {}): BuiltinOutcome {
  const { program, start, steps, deadline, guard } = run;
  const state = start.copy();
  const code = new CodeCache(program, state, options.watch);
  const m = new ConcreteMachine(program.mode, state, options.lean);
  m.guard = guard;
  m.readOnly = readOnlyRanges(program);
  const blockMemory = new BlockMemory(
    state.memory,
    (address, size) => !guard || firstOutside(guard.readable, address, size) === undefined,
    (address, size) =>
      !code.touchesCode(address, size) &&
      firstWithin(m.readOnly, address, size) === undefined &&
      (!guard || firstOutside(guard.writable, address, size) === undefined),
  );
  m.onStore = (address, value) => {
    if (code.touchesCode(address, value.width / 8)) code.forget();
    options.onStore?.(address, value);
  };

  let done = 0;
  let nextClockCheck = STEPS_BETWEEN_CLOCK_CHECKS;
  const finish = (ending: Ending): BuiltinOutcome => ({ ending, state, approximated: m.approximated, steps: done });

  let previous: Site | undefined;
  for (let address = program.entry; ; ) {
    let site = previous?.successor;
    if (site?.instruction.address !== address) {
      if (address === state.returnAddress) {
        state.set(RSP, state.get(RSP).sub(program.mode / 8));
        return finish({ kind: 'return', address });
      }
      site = code.siteAt(address);
      if (!site) return finish({ kind: 'fault', fault: 'PF', address, accessed: address });
      if (previous) previous.successor = site;
    }
    previous = site;

    if (done >= nextClockCheck) {
      if (performance.now() > deadline) return finish({ kind: 'out-of-time', address });
      nextClockCheck = done + STEPS_BETWEEN_CLOCK_CHECKS;
    }

    if (site.block && done + site.block.length <= steps) {
      const next = site.block.run(state, blockMemory);
      if (next !== undefined) {
        blockMemory.commit();
        done += site.block.length;
        address = next;
        continue;
      }
      blockMemory.rollBack();
      code.setBack(site);
    } else if (--site.warmUp === 0) {
      code.compile(site);
    }

    // The hlt that ends a run is not one of its steps. Its semantics would say the same, by a costly throw.
    if (site.instruction.mnemonic === 'hlt') return finish({ kind: 'halt', address });
    if (done >= steps) return finish({ kind: 'out-of-steps', address });
    site.watcher?.before?.(m);
    const ending = m.step(site.instruction, site.semantics);
    if (ending) return finish(ending);
    site.watcher?.after?.(m);
    done++;
    address = m.rip;
  }
}
