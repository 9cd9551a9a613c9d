// What to tell the user about a case that stays open. No verdict rests on it.
import type { Term } from '../../terms/index.js';
import { factorsOf } from '../forms.js';
import type { Obstacle } from '../query.js';
import type { Case } from './case.js';
import { quotientsIn } from './directions.js';
import { CARRY_SPAN } from './numbers.js';
import { spanOf } from './value.js';

export function obstacleIn({ numbers, translation, rest = new Map() }: Case): Obstacle {
  const operations = [...rest.keys()].flatMap(factorsOf).flatMap((atom) => translation.opaques.get(atom) ?? []);
  if (operations.length > 0) return { kind: 'operation', terms: operations };
  // A carry that is lost early keeps the later ones from being bounded.
  const quotients = quotientsIn(numbers, rest).reverse();
  const carries = quotients.filter((atom) => spanOf(atom) <= CARRY_SPAN);
  const subjects = (carries.length > 0 ? carries : quotients).map((atom) => numbers.divisions.get(atom)?.subject);
  return { kind: 'carry', terms: subjects.filter((term): term is Term => term !== undefined) };
}
