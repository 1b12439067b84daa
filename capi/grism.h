/* The C interface of grism. docs/plans.md lists the requests and specifies the plan format.
 *
 * Everything is a job: submit a JSON request, wait for it, read its text or its rows, free it. The job of an "open"
 * request stands for the graph, and is the target of later requests. So does that of "begin" for a transaction, that
 * of "at" for one version, and that of "infer" for the graph with its derived facts.
 * A "load" with "more" is the target of the "feed" requests that bring its other rows.
 * Any job may be the target of "progress" and "metrics", which tell how far it has got and what it has measured.
 *
 * Any thread may call any function. Handles are never reused, so a stale one is an error and nothing worse.
 */
#ifndef GRISM_H
#define GRISM_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Arrow's C data and C stream interfaces, under the guards that Arrow specifies. */
#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE

#define ARROW_FLAG_DICTIONARY_ORDERED 1
#define ARROW_FLAG_NULLABLE 2
#define ARROW_FLAG_MAP_KEYS_SORTED 4

struct ArrowSchema {
  const char *format;
  const char *name;
  const char *metadata;
  int64_t flags;
  int64_t n_children;
  struct ArrowSchema **children;
  struct ArrowSchema *dictionary;
  void (*release)(struct ArrowSchema *);
  void *private_data;
};

struct ArrowArray {
  int64_t length;
  int64_t null_count;
  int64_t offset;
  int64_t n_buffers;
  int64_t n_children;
  const void **buffers;
  struct ArrowArray **children;
  struct ArrowArray *dictionary;
  void (*release)(struct ArrowArray *);
  void *private_data;
};
#endif

#ifndef ARROW_C_STREAM_INTERFACE
#define ARROW_C_STREAM_INTERFACE

struct ArrowArrayStream {
  int (*get_schema)(struct ArrowArrayStream *, struct ArrowSchema *out);
  int (*get_next)(struct ArrowArrayStream *, struct ArrowArray *out);
  const char *(*get_last_error)(struct ArrowArrayStream *);
  void (*release)(struct ArrowArrayStream *);
  void *private_data;
};
#endif

#ifndef GRISM_API
#define GRISM_API
#endif

/* Raised only by a change that breaks callers. New requests, fields and functions leave it alone. */
#define GRISM_ABI_VERSION 1

/* A job. 0 is never one. */
typedef uint64_t grism_handle;

/* What the functions return. A positive status is the kind of a job's error, and grism_text gives its message. */
enum grism_status {
  GRISM_CALL = -4,    /* still running, and a call waits for the host: see grism_wait */
  GRISM_FORKED = -3,  /* this process was forked after the library was loaded, and cannot use it */
  GRISM_INVALID = -2, /* a stale handle, a null pointer, or rows that the job does not have */
  GRISM_PENDING = -1, /* still running */
  GRISM_OK = 0,
  GRISM_PLAN_ERROR = 1,
  GRISM_DATA_ERROR = 2,
  GRISM_EXECUTION_ERROR = 3,
  GRISM_MEMORY_LIMIT_ERROR = 4,
  GRISM_CANCELLED = 5,
  GRISM_STORAGE_ERROR = 6,
  GRISM_UNSUPPORTED = 7,
  GRISM_INTERNAL_ERROR = 8
};

/* The GRISM_ABI_VERSION that the library was built with. */
GRISM_API int32_t grism_abi_version(void);

/* Starts a request on target (an open graph, or 0), and returns the job's status without waiting for long work.
 * request and plan are UTF-8 JSON, and are copied; plan is NULL for a request that takes none.
 * Unless the status is GRISM_INVALID or GRISM_FORKED, *job must be freed, and the n_inputs streams are taken over:
 * they are read on any thread, and released before the job stops being pending. */
GRISM_API int32_t grism_submit(grism_handle target, const char *request, size_t request_size, const char *plan,
                               size_t plan_size, struct ArrowArrayStream *inputs, size_t n_inputs, grism_handle *job);

/* Waits up to timeout_ms, or without limit if that is negative, and returns the job's status.
 * A streaming query is GRISM_OK whenever its stream's next get_next will not block. Once get_next has failed, this
 * gives the kind of that error.
 * GRISM_CALL comes only from a plan that names a handle or has partitions. Submit "take_call" with the job as its
 * target, do what the call asks, submit "answer_call" or "fail_call", and wait again. The query stands still until
 * then, so such a host reads the stream only after GRISM_OK, and keeps the job until the stream has ended. */
GRISM_API int32_t grism_wait(grism_handle job, int32_t timeout_ms);

/* Asks a job to stop, and returns at once. Work that was not finished, and a stream that was not read to its end,
 * fail with GRISM_CANCELLED. */
GRISM_API int32_t grism_cancel(grism_handle job);

/* Copies up to capacity bytes of the job's error message, or else of its text, with no terminator.
 * Returns the full size, or a negative status. */
GRISM_API int64_t grism_text(grism_handle job, char *buffer, size_t capacity);

/* Moves the job's rows into *out, once. A query's can be taken as soon as it is planned; until then the status is
 * GRISM_PENDING. The stream outlives the job, and its batches outlive the stream and the graph.
 * Releasing both the stream and the job stops the query. */
GRISM_API int32_t grism_stream(grism_handle job, struct ArrowArrayStream *out);

/* Frees a job, and stops it unless its stream was taken. Freeing a graph's job closes the graph, and freeing a
 * transaction's undoes what it has not committed. */
GRISM_API int32_t grism_free(grism_handle job);

#ifdef __cplusplus
}
#endif

#endif
