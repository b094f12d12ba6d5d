remote: { protocol: baton, url: '${FAR_URL}' }
