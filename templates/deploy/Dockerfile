FROM node:22-slim
WORKDIR /app

# proxyctl itself comes from the tarball inside the project.
COPY . .
RUN npm install --omit=dev --no-audit --no-fund
RUN mkdir -p __WRITABLE__ && chown node __WRITABLE__

ENV NODE_ENV=production HOST=0.0.0.0 PORT=__PORT__
USER node
EXPOSE __PORT__
HEALTHCHECK CMD ["node", "-e", "__HEALTH_CHECK__"]

# Not through npm, which would keep SIGTERM from the server.
CMD ["node", "node_modules/proxyctl/bin/proxyctl.js", "serve"]
