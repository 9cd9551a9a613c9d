import { requirePart } from '../../core/quick-require.js';

requirePart('./part-examples.cjs#worker');
