import t from 'tap';
import { isInFiles, testFaults } from './faults.js';

testFaults(t, isInFiles);
