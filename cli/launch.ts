#!/usr/bin/env node
import { requirePart } from '../core/quick-require.js';

requirePart('./part-command.cjs#command');
