/* Measures what the cost model needs of the machine, and prints it as JSON.

     mpirun -n RANKS machine

   Messages go between the first and the last rank, and so between nodes if there are several. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { long_message = 1 << 20 };

/* Seconds for one way. */
static double ping_pong(char* data, int bytes, int rounds) {
  int rank = 0, size = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  for (int way = 0; way < 2 * rounds; ++way) {
    const int from = way % 2 == 0 ? 0 : size - 1, to = size - 1 - from;
    if (rank == from) MPI_Send(data, bytes, MPI_CHAR, to, 0, MPI_COMM_WORLD);
    if (rank == to) MPI_Recv(data, bytes, MPI_CHAR, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  }
  return (MPI_Wtime() - start) / (2 * rounds);
}

static double reduction(int rounds) {
  double sums[64] = {0};
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  for (int round = 0; round < rounds; ++round)
    MPI_Allreduce(MPI_IN_PLACE, sums, 64, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return (MPI_Wtime() - start) / rounds;
}

int main(int argc, char** argv) {
  int rank = 0, size = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  char* data = calloc(long_message, 1);
  if (size < 2 || data == NULL) {
    fputs("machine needs at least 2 ranks\n", stderr);
    MPI_Abort(MPI_COMM_WORLD, 2);
  }
  ping_pong(data, long_message, 10); /* connects, and touches the pages */
  const double latency = ping_pong(data, 8, 1000);
  const double link = long_message / ping_pong(data, long_message, 100);
  const double sum = reduction(1000);
  if (rank == 0) {
    printf("{\"ranks\": %d, \"latency\": %.3g, \"link\": %.3g, \"reduction\": %.3g}\n", size,
           latency, link, sum);
  }
  free(data);
  return MPI_Finalize();
}
