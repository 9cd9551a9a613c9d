import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Outcome, Run } from '../../emulator/run.js';

const LONGEST_CYCLE = 2000;

/** Whether a run that was out of steps comes back to the very state that it stopped in, and so can never end. */
export function isEndless(run: Run, { ending, state: stopped }: Outcome): boolean {
  const stored = new Set<bigint>();
  let [hasMoved, repeats] = [false, false];
  const isAsStopped = ({ values, memory }: MachineState): boolean =>
    values.every(
      ({ value, unknown }, i) => value === stopped.values[i].value && unknown === stopped.values[i].unknown,
    ) && [...stored].every((address) => memory.read(address, 1).eq(stopped.memory.read(address, 1)).known === 1n);
  runBuiltin(
    { ...run, program: { ...run.program, entry: ending.address }, start: stopped, steps: LONGEST_CYCLE },
    {
      watch: ({ address }) => ({
        before({ state }): void {
          repeats ||= hasMoved && address === ending.address && isAsStopped(state);
          hasMoved = true;
        },
      }),
      onStore(address, { width }): void {
        for (let i = 0n; i < width / 8; i++) stored.add(address + i);
      },
    },
  );
  return repeats;
}
