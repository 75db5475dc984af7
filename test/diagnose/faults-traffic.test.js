import t from 'tap';
import { isInFiles, testFaults } from './faults.js';

testFaults(t, (id) => !isInFiles(id));
