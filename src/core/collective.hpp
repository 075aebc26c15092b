// Keeping the ranks in step: sums, failures and decisions that all of them see alike.
#pragma once

#include <petscsys.h>

#include <exception>
#include <functional>
#include <optional>
#include <span>
#include <tuple>
#include <type_traits>

#include "krymor/error.hpp"
#include "krymor/state_space.hpp"

namespace krymor {

[[nodiscard]] int rank_of(MPI_Comm comm);
[[nodiscard]] int size_of(MPI_Comm comm);

/// Runs `work`, which must not fail before any communication of its own. If it throws on any rank,
/// every rank throws the exception of the lowest such rank. Collective.
void collectively(MPI_Comm comm, const std::function<void()>& work);

/// Calls a user's callback on the ranks that have one. If it throws on any, all throw. Collective.
void notify(MPI_Comm comm, const auto& callback, const auto&... arguments) {
  collectively(comm, [&] {
    if (callback) callback(arguments...);
  });
}

/// Keeps a failure of this rank alone for later. The caller fills its result with NaN, so the next
/// sum() throws it everywhere and the hot path needs no message of its own.
void defer(std::exception_ptr failure);

/// Sums `values` over the ranks in place; throws on every rank if a sum is not finite. Collective.
void sum(MPI_Comm comm, std::span<double> values);
[[nodiscard]] double sum(MPI_Comm comm, double value);
[[nodiscard]] double maximum(MPI_Comm comm, double value);
[[nodiscard]] bool on_any_rank(MPI_Comm comm, bool condition);

void broadcast_bytes(MPI_Comm comm, void* data, std::size_t bytes, int root);

/// A struct can be broadcast once a `fields` overload lists its members.
inline auto fields(StateSpace& s) { return std::tie(s.A, s.B, s.C, s.D, s.E, s.dt); }

/// Gives every rank the root's value: a plain type, a matrix, or a string, vector, optional, tuple
/// or struct with `fields` of such. Collective.
template <class T>
void broadcast(MPI_Comm comm, T& value, int root = 0) {
  const auto each = [&](auto&... parts) { (broadcast(comm, parts, root), ...); };
  if constexpr (requires { fields(value); }) {
    std::apply(each, fields(value));
  } else if constexpr (std::is_trivially_copyable_v<T>) {
    broadcast_bytes(comm, &value, sizeof value, root);
  } else if constexpr (requires { value.cols(); }) {
    Index rows = value.rows();
    Index cols = value.cols();
    each(rows, cols);
    value.resize(rows, cols);
    broadcast_bytes(comm, value.data(), sizeof(*value.data()) * value.size(), root);
  } else if constexpr (requires { value.has_value(); }) {
    bool present = value.has_value();
    each(present);
    if (!present) return value.reset();
    each(value ? *value : value.emplace());
  } else if constexpr (requires { value.data(); }) {
    std::size_t count = value.size();
    each(count);
    value.resize(count);
    if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
      broadcast_bytes(comm, value.data(), sizeof(*value.data()) * count, root);
    } else {
      for (auto& element : value) each(element);
    }
  } else {
    std::apply(each, value);
  }
}

/// The result of `work()` on rank 0, or its exception, on every rank. LAPACK rounds differently on
/// unlike nodes, so whatever it computes goes through here before it steers control flow or mixes
/// distributed columns. `work` must not communicate. Collective.
template <class Work>
auto decide(MPI_Comm comm, const Work& work) {
  using Result = decltype(work());
  if constexpr (std::is_void_v<Result>) {
    collectively(comm, [&] {
      if (rank_of(comm) == 0) work();
    });
  } else {
    Result result{};
    decide(comm, [&] { result = work(); });
    broadcast(comm, result);
    return result;
  }
}

}  // namespace krymor
