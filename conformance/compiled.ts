// Holds the built-in engine's compiled code to its interpreter, which the rest of the run holds to the CPU.
import type { Concrete } from '../core/bits/concrete.js';
import { hex } from '../core/bytes.js';
import { SLOTS } from '../core/slots.js';
import { type BuiltinOutcome, runCompiled } from '../emulator/engines/builtin/index.js';
import type { Run } from '../emulator/run.js';
import { type Difference, differences } from './compare.js';

function describe({ value, unknown, source }: Concrete): string {
  return unknown === 0n ? hex(value) : `${hex(value)} (undefined: ${hex(unknown)}, by ${source?.mnemonic})`;
}

/** The two must agree on everything, even on what is undefined. */
export function compiledDifferences(
  run: Run,
  interpreted: BuiltinOutcome,
  compiled: BuiltinOutcome = runCompiled(run),
): Difference[] {
  const found = differences(interpreted, compiled, { model: { ...interpreted, state: run.start } });
  const check = (where: string, of: (outcome: BuiltinOutcome) => string): void => {
    const [expected, actual] = [interpreted, compiled].map(of);
    if (expected !== actual) found.push({ where, expected, actual });
  };
  check('steps', ({ steps }) => `${steps}`);
  for (const slot of SLOTS) {
    if (interpreted.state.get(slot).unknown === 0n && compiled.state.get(slot).unknown === 0n) continue;
    check(slot.name, ({ state }) => `${describe(state.get(slot))}, left so: ${hex(state.leftUndefined(slot).value)}`);
  }
  for (const number of interpreted.state.memory.pages.keys()) {
    check(`undefined bits of page ${hex(BigInt(number))}`, ({ state }) => {
      const unknown = state.memory.page(number)?.unknown;
      return unknown?.some(Boolean)
        ? Buffer.from(unknown)
            .toString('hex')
            .replace(/(00){8,}/g, (zeros) => `(${zeros.length / 2})`)
        : '';
    });
  }
  return found.map((difference) => ({ ...difference, where: `${difference.where}, compiled` }));
}
