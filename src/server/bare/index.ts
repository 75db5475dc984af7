import type { FastifyInstance } from 'fastify';
import type { Context } from '../context.js';

export async function registerBare(_app: FastifyInstance, _context: Context): Promise<void> {}
