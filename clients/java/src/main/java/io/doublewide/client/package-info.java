/**
 * The client of the doublewide auction service. Start at {@link
 * io.doublewide.client.DoublewideClient}. The messages are in {@code io.doublewide.v1}.
 */
package io.doublewide.client;
