/* Loads three numbers through the C ABI, and prints those above 1, then a plan's error. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "grism.h"

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

/* The input: one batch of one int64 column, in static memory. */
static void release_schema(struct ArrowSchema *schema) { schema->release = NULL; }
static void release_array(struct ArrowArray *array) { array->release = NULL; }
static void release_input(struct ArrowArrayStream *stream) { stream->release = NULL; }
static const char *input_error(struct ArrowArrayStream *stream) { return NULL; }

static int input_schema(struct ArrowArrayStream *stream, struct ArrowSchema *out) {
  static struct ArrowSchema x, *children[] = {&x};
  x = (struct ArrowSchema){.format = "l", .name = "x", .release = release_schema};
  *out = (struct ArrowSchema){.format = "+s", .name = "", .n_children = 1, .children = children,
                              .release = release_schema};
  return 0;
}

static int input_next(struct ArrowArrayStream *stream, struct ArrowArray *out) {
  static const int64_t values[] = {1, 2, 3};
  static const void *buffers[] = {NULL, values};
  static struct ArrowArray x, *children[] = {&x};
  static int sent;
  *out = (struct ArrowArray){0};
  if (sent++) return 0;
  x = (struct ArrowArray){.length = 3, .n_buffers = 2, .buffers = buffers, .release = release_array};
  *out = (struct ArrowArray){.length = 3, .n_buffers = 1, .buffers = buffers, .n_children = 1, .children = children,
                             .release = release_array};
  return 0;
}

static int32_t run(grism_handle target, const char *request, const char *plan, struct ArrowArrayStream *input,
                   grism_handle *job) {
  grism_submit(target, request, strlen(request), plan, plan ? strlen(plan) : 0, input, input != NULL, job);
  return grism_wait(*job, -1);
}

int main(void) {
  grism_handle graph, job;
  CHECK(grism_abi_version() == GRISM_ABI_VERSION);
  CHECK(run(0, "{\"op\":\"open\"}", NULL, NULL, &graph) == GRISM_OK);

  struct ArrowArrayStream input = {input_schema, input_next, input_error, release_input, NULL};
  CHECK(run(graph, "{\"op\":\"load\",\"load\":{\"kind\":\"table\",\"label\":\"t\"}}", NULL, &input, &job) == GRISM_OK);
  CHECK(grism_free(job) == GRISM_OK);

  const char *plan =
      "{\"version\":1,"
      "\"exprs\":[{\"op\":\"col\",\"name\":\"x\"},{\"op\":\"lit\",\"type\":{\"kind\":\"int64\"},\"value\":1},"
      "{\"op\":\"gt\",\"args\":[0,1]}],"
      "\"nodes\":[{\"op\":\"scan\",\"labels\":[\"t\"]},{\"op\":\"filter\",\"inputs\":[0],\"exprs\":[2]}]}";
  struct ArrowArrayStream rows;
  CHECK(run(graph, "{\"op\":\"query\"}", plan, NULL, &job) == GRISM_OK);
  CHECK(grism_stream(job, &rows) == GRISM_OK);
  CHECK(grism_free(job) == GRISM_OK);
  CHECK(grism_free(job) == GRISM_INVALID);
  for (;;) {
    struct ArrowArray batch;
    CHECK(rows.get_next(&rows, &batch) == 0);
    if (batch.release == NULL) break;
    const int64_t *x = batch.children[0]->buffers[1];
    for (int64_t i = 0; i < batch.length; i++) printf("%lld\n", (long long)x[i]);
    batch.release(&batch);
  }
  rows.release(&rows);

  char message[200] = {0};
  plan = "{\"version\":1,\"nodes\":[{\"op\":\"scan\",\"labels\":[\"absent\"]}]}";
  CHECK(run(graph, "{\"op\":\"query\"}", plan, NULL, &job) == GRISM_PLAN_ERROR);
  CHECK(grism_text(job, message, sizeof message - 1) > 0);
  puts(message);
  CHECK(grism_free(job) == GRISM_OK);
  CHECK(grism_free(graph) == GRISM_OK);
  return 0;
}
