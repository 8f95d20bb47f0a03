# docker build --tag tawa:0.1.0 .

FROM node:22-bookworm-slim AS build
WORKDIR /opt/tawa
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY src src
COPY scripts/carry-bls.js scripts/
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
COPY --from=build /opt/tawa/node_modules /opt/tawa/node_modules
COPY --from=build /opt/tawa/dist /opt/tawa/dist
COPY package.json LICENSE /opt/tawa/
COPY proto /opt/tawa/proto
COPY topology /opt/tawa/topology
COPY scenarios /opt/tawa/scenarios
RUN chmod +x /opt/tawa/dist/cli/main.js \
 && ln -s /opt/tawa/dist/cli/main.js /usr/local/bin/tawa \
 && install -d -o 1000 -g 1000 -m 700 /var/lib/tawa
ENV NODE_ENV=production
USER 1000:1000
WORKDIR /var/lib/tawa
# Peers; metrics, health and the status page.
EXPOSE 7000 7200
ENTRYPOINT ["tawa"]
CMD ["node", "--home", "/var/lib/tawa", "--listen", "[::]:7000", "--http", "[::]:7200"]
