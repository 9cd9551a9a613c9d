// Names the instructions at which the solver's algebra stopped.
import { lineAt } from '../core/program.js';
import type { Claim } from './claim.js';
import type { Obstacle } from './solve/index.js';
import type { Site } from './terms/term.js';

const MOST_NAMED = 3;

const WORDING: Record<Obstacle['kind'], (where: string) => string> = {
  carry: (where) => `a carry ${where} could not be shown to be zero or to be added back, so it may be lost`,
  operation: (where) => `algebra cannot follow the operation ${where}`,
  select: (where) => `algebra stopped at too many selects and masks, starting ${where}`,
};

function describeSite({ side, address }: Site, { sides }: Claim): string {
  const line = lineAt(sides[side].program, address);
  const where = line ? `at line ${line.at.line}, "${line.text.trim()}"` : 'in a library function';
  return sides.length === 2 ? `of side ${side + 1} ${where}` : where;
}

export function describeObstacle(obstacle: Obstacle | undefined, claim: Claim): string | undefined {
  const sites = new Map(obstacle?.terms.flatMap(({ site }) => (site ? [[`${site.side} ${site.address}`, site]] : [])));
  if (!obstacle || sites.size === 0) return undefined;
  const named = [...sites.values()].slice(0, MOST_NAMED).map((site) => describeSite(site, claim));
  const [first, ...others] = [...new Set(named), ...(sites.size > MOST_NAMED ? ['and others'] : [])];
  const rest = others.length > 0 ? ` (also ${others.join('; ')})` : '';
  return `the solver ran out of time: ${WORDING[obstacle.kind](first)}${rest}`;
}
