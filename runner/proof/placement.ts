// What a counterexample has to do with where the sides' own code and data are.
import { hex } from '../../core/bytes.js';
import type { Program } from '../../core/program.js';
import type { Counterexample } from '../../prover/claim.js';
import { LOWEST_ADDRESS } from '../../prover/layout/blocks.js';
import { referentAt } from '../../prover/layout/referents.js';
import type { Stated } from './claims.js';

const MOST_LABELS = 3;

function movedLabels(usual: Program, moved: Program): string[] {
  const labels = [...moved.symbols].filter(([name, at]) => usual.symbols.get(name) !== at);
  if (labels.length === 0) return moved.entry === usual.entry ? [] : [`the code is at ${hex(moved.entry)}`];
  return labels.slice(0, MOST_LABELS).map(([name, at]) => `${name} is at ${hex(at)}`);
}

/** Two equal numbers can differ as pointers, which nothing else in a report would show. */
function pointerNotes({ comparison }: Stated, { differs, replays }: Counterexample): string[] {
  return (comparison?.items ?? []).flatMap(({ name, locations }) => {
    const targets = replays.map(({ run: { program }, outcome }, i) => {
      const value = differs.includes(name) ? locations[i]?.read(outcome.state).known : undefined;
      const referent = value === undefined || value < LOWEST_ADDRESS ? undefined : referentAt(program, value);
      return referent && (referent.names[0] ?? 'a constant');
    });
    return targets.every(Boolean)
      ? `${name} points into each side's own memory (${targets.join(' and ')}), and not to the same content`
      : [];
  });
}

export function placementNotes(stated: Stated, counterexample: Counterexample): string[] {
  const moves = stated.subjects.flatMap(({ name, program }, i) => {
    const labels = movedLabels(program, counterexample.replays[i].run.program);
    return labels.length > 0
      ? `here ${name} is linked at other addresses than in an example: ${labels.join(', ')}`
      : [];
  });
  return [...pointerNotes(stated, counterexample), ...moves];
}
